// What every card has: a title, downloads, a caption, and a notice while it does not match the controls.

const ENLARGE = "M2 6V2h4v1.5H3.5V6zM10 2h4v4h-1.5V3.5H10zM14 10v4h-4v-1.5h2.5V10zM6 14H2v-4h1.5v2.5H6z"
const CLOSE = "M3 4l1-1 4 4 4-4 1 1-4 4 4 4-1 1-4-4-4 4-1-1 4-4z"

class Card {
  constructor({key, title}, server) {
    Object.assign(this, {key, title, revision: 0, controls: new Controls(server)})
    this.stale = element("span", {class: "stale", role: "status"})
    this.caption = element("p", {class: "caption"})
    this.downloads = element("span", {class: "downloads"}, this.saver("CSV", "its numbers", () => server.csv(key)))
    this.enlarger = button(icon(ENLARGE), `Enlarge ${title}`, () => this.enlarge(!this.node.popover))
    const header = element("header", {}, element("h2", {}, title), this.downloads, this.enlarger)
    const attributes = {class: "heading", "data-plot": key, "data-revision": 0, "aria-label": title}
    this.node = element("section", attributes, header, this.stale, this.caption)
    this.node.ontoggle = event => event.newState === "closed" && !this.node.matches(":popover-open") && this.enlarge(false)
    this.node.addEventListener("keydown", event => event.key === "Tab" && this.node.popover && this.keepFocus(event))
  }

  // The rest of the page lies unseen behind an enlarged card, so Tab goes round within it.
  keepFocus(event) {
    const stops = [...this.node.querySelectorAll("button:enabled, input, select, [tabindex='0']")]
    if (event.shiftKey) stops.reverse()
    if (event.target !== stops.at(-1)) return
    event.preventDefault()
    stops[0].focus()
  }

  saver(format, what, action) {
    return button(format, `Download ${this.title} as ${format}`, action, `Download ${what}`)
  }

  // A popover covers the page without leaving its place in it, and Escape closes it.
  enlarge(wanted) {
    this.node.popover = wanted ? "auto" : null
    if (wanted) this.node.showPopover()
    const name = `${wanted ? "Shrink" : "Enlarge"} ${this.title}`
    filled(this.enlarger, {"aria-label": name, title: name}, []).replaceChildren(icon(wanted ? CLOSE : ENLARGE))
  }

  describe({stale, wide}) {
    write(this.stale, stale)
    if (this.node.dataset.stale !== stale) this.node.dataset.stale = stale
    this.node.classList.toggle("wide", wide)
  }

  clear() {
    write(this.caption, "Computing…")
    this.node.dataset.revision = 0
  }

  receive(content) {
    write(this.caption, content.caption)
    this.draw(content)
    this.node.dataset.revision = ++this.revision
  }
}
