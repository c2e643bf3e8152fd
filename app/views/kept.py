"""A scene as an HTML page that needs no server, alone or as one of a site.

The page's own scripts draw the cards. They, BokehJS and the results travel compressed, and the browser unpacks them.
"""

import base64
import gzip
import json
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import jinja2
from bokeh.resources import Resources

from ..plots.captions import title_of
from ..plots.scene import Scene
from ..state.fields import FIELDS, to_text
from ..state.lessons import LESSONS, Lesson
from ..state.links import to_query
from ..state.script import python_script
from ..state.settings import Settings
from ..text.formatting import exact
from ..text.resources import asset
from . import markup
from .equations import equations_html
from .frames import cards_of
from .wire import CARD_SCRIPTS

INDEX, LIBRARIES = "index.html", "sde-samplers.js"
_BUNDLES = ["bokeh", "bokeh-api", "bokeh-widgets", "bokeh-mathjax"]  # a Div, from the widgets, typesets the text


@dataclass(frozen=True)
class Site:
    title: str
    lessons: Sequence[Lesson]


def page_name(lesson: Lesson) -> str:
    return f"{lesson.name}.html"


def kept_page(scene: Scene, live: str = "", notices: Sequence[str] = (), site: Site | None = None) -> str:
    """``live`` is the address of a dashboard, with no query. The pages of a site share one file of libraries."""
    settings = scene.settings
    content = {
        "equations": equations_html(settings.problem),
        "lesson": markup.lesson_html(settings.lesson) if settings.lesson else "",
        "cards": cards_of(scene),
        "styles": {
            "text": asset("text.css") + asset("kept/text.css"),
            "cards": asset("plots/gallery.css") + asset("kept/cards.css"),
        },
    }
    results = {"Settings": settings} | ({"Pinned settings": scene.pinned.settings} if scene.pinned else {})
    return _template("page.html").render(
        title=markup.lesson_title(settings.lesson) if settings.lesson else title_of(settings),
        lesson=LESSONS.get(settings.lesson),
        site=site,
        live=live and live + to_query(settings),
        notices=notices,
        results=[(heading, list(_facts(each)), python_script(each)) for heading, each in results.items()],
        libraries=libraries(),
        edition=zlib.crc32(libraries().encode()),  # so that a browser drops its copy when the site is written anew
        content=_packed(json.dumps(content, separators=(",", ":"))),
    )


def index_page(site: Site, live: str = "") -> str:
    return _template("index.html").render(title=site.title, site=site, live=live)


@cache
def libraries() -> str:
    """A script that holds the others."""
    bokeh = Resources(mode="inline", components=_BUNDLES, minified=True).js_raw
    own = [*(asset(f"plots/{name}.js") for name in CARD_SCRIPTS), asset("kept/cards.js")]
    source = ";\n".join([*bokeh, '(() => { "use strict"\n' + "\n".join(own) + "\n})()"])
    credit = "BokehJS (BSD 3-Clause) with MathJax (Apache 2.0), and the plots of sde-samplers, as gzip in base 64."
    return f'// {credit}\nconst LIBRARIES = "{_packed(source)}"\n'


def _packed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _facts(settings: Settings) -> Iterator[tuple[str, str]]:
    yield from ((FIELDS[name].label, text) for name, text in to_text(settings.problem).items() if text)
    yield "Noise level ε", exact(settings.eps)
    yield "Range of ε", " to ".join(map(exact, settings.eps_range))
    yield "Methods", ", ".join(method.label for method in settings.active_methods())
    yield "Samples", f"{settings.samples:,}"
    yield "Seed", str(settings.seed)


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(loader=jinja2.FunctionLoader(lambda name: asset(f"kept/{name}")), autoescape=True)
    environment.globals.update(
        asset=asset, page_name=page_name, lesson_title=markup.lesson_title, INDEX=INDEX, LIBRARIES=LIBRARIES
    )
    return environment.get_template(name)
