"""These tests never skip: without a browser they fail."""

import pytest

from driver import Dashboard, chromium, serving


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def server():
    with serving() as server:
        yield server


@pytest.fixture
def visit(browser, server):
    """Open tabs, and afterwards check that neither they nor the server met an error."""
    tabs, seen = [], len(server.logged())

    def visit(query="", **size):
        tabs.append(Dashboard(browser, query if query.startswith("http") else f"{server.url}?{query}", **size))
        return tabs[-1]

    yield visit
    for tab in tabs:
        tab.context.close()
    assert [fault for tab in tabs for fault in tab.faults] == []
    assert "Traceback" not in (log := server.logged()[seen:]), log
