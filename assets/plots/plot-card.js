// The card of a plot: its legend, its figure, and the buttons that zoom and save it.

// Milliseconds for which a click may yet turn out to be half of a double one. Systems allow 500, and on a zoomed plot that is worth the wait.
const DOUBLE_CLICK = {whole: 300, zoomed: 500}

class PlotCard extends Card {
  constructor(record, server) {
    super(record, server)
    Object.assign(this, {server, hidden: new Set(), keys: new Map(), legend: element("div", {class: "legend"})})
    const act = action => () => this.figure && action(this.figure)
    const reset = act(figure => {
      clearTimeout(this.tap)
      figure.lookAt(figure.home)
    })
    this.surface = element("div", {class: "surface", tabindex: 0, role: "img", "aria-label": `${this.title}. Zoom with + and −, move with the arrows, reset with 0.`})
    Object.assign(this.surface, {
      ondblclick: reset,
      onpointerenter: () => this.arm(),
      onpointermove: () => this.arm(),
      onclick: event => event.pointerType === "touch" && this.pointAt(event),
      onkeydown: event => this.figure && onKey(this.figure, event),
    })
    this.reset = button("Reset", "Reset zoom", reset)
    this.reset.disabled = true
    const zoomer = (face, name, factor) => button(face, name, act(figure => zoom(figure, factor)), `${name}. Or drag a box, or scroll with Ctrl held.`)
    const zoomers = element("span", {class: "zoom"}, zoomer("+", "Zoom in", ZOOM_STEP), zoomer("−", "Zoom out", 1 / ZOOM_STEP), this.reset)
    const save = format => async () => {
      await server.bokeh
      await saveImage(format, this.title, this.drawing, this.hidden, this.limits)
    }
    this.downloads.prepend(this.saver("SVG", "a vector image", save("svg")), this.saver("PNG", "an image for print", save("png")))
    this.node.append(this.legend, element("div", {class: "figure", style: `--height: ${record.height}`}, this.surface, zoomers), this.controls.node)
    new ResizeObserver(([{contentRect}]) => {
      this.size = [contentRect.width, contentRect.height]
      this.paint()
    }).observe(this.surface)
    new IntersectionObserver(entries => {
      this.isInView = entries.at(-1).isIntersecting
      if (this.isBehind) this.paint()
    }).observe(this.surface)
  }

  get limits() {
    return this.figure?.zoomed ? this.figure.limits : this.drawing.ranges
  }

  draw(drawing) {
    // A zoom would mean nothing on other axes.
    const axes = JSON.stringify([drawing.model, drawing.labels, drawing.bands[0].map(band => band.name)])
    if (axes !== this.axes) this.figure?.lookAt(this.figure.home)
    Object.assign(this, {axes, drawing: unpacked(drawing)})
    this.node.classList.toggle("blank", !drawing.labels.some(Boolean) && !this.drawing.shapes.length) // its caption says why
    this.showLegend()
    this.paint()
  }

  showLegend() {
    const used = new Set(this.drawing.shapes.flatMap(shape => shape.keys))
    for (const label of this.hidden) if (!this.drawing.legend.some(key => key.label === label)) this.hidden.delete(label)
    place(this.legend, this.drawing.legend.map(key => {
      const name = JSON.stringify({...key, remark: ""})
      if (!this.keys.has(name)) this.keys.set(name, this.legendEntry(key))
      const entry = this.keys.get(name)
      write(entry.lastChild, key.label + key.remark)
      entry.setAttribute("aria-pressed", !this.hidden.has(key.label))
      entry.disabled = !used.has(key.label)
      return entry
    }))
  }

  legendEntry(key) {
    const entry = element("button", {type: "button", title: "Hide or show"}, swatch(key), element("span"))
    entry.onclick = () => {
      if (!this.hidden.delete(key.label)) this.hidden.add(key.label)
      this.showLegend()
      this.paint()
    }
    return entry
  }

  // Frames are skipped if they arrive faster than the browser paints, or while the figure is off the screen.
  paint() {
    this.isBehind = true
    if (this.isDue || !this.drawing || !this.isInView) return
    this.isDue = true
    this.server.bokeh.then(() => requestAnimationFrame(() => {
      this.isDue = false
      if (this.size?.[0] && this.node.isConnected) this.paintNow() // a card that has just left the page has no colours
    }))
  }

  paintNow() {
    this.isBehind = false
    const {color, fontFamily, fontSize} = getComputedStyle(this.node)
    const isGrid = drawing => drawing.bands[0].length > 0
    if (this.figure && isGrid(this.figure.drawing) !== isGrid(this.drawing)) this.discard()
    const isNew = !this.figure
    this.figure ??= new Figure(this.drawing)
    this.figure.show(this.drawing, this.hidden, {ink: color, font: fontFamily, scale: parseFloat(fontSize) / 12, size: this.size})
    this.tools?.refresh()
    this.tools?.choose()
    if (isNew) this.mount(this.figure)
  }

  mount(figure) {
    figure.plot.name = this.key
    const onZoom = [calling(() => figure === this.figure && this.onZoom())]
    for (const range of figure.ranges) range.js_property_callbacks = {"change:start": onZoom, "change:end": onZoom}
    this.mounted = figure.mount(this.surface).then(() => {
      if (this.drawing.clickable) figure.plot.js_event_callbacks = {tap: [calling(tap => this.onTap(tap))]}
      // The surface takes the keys. Bokeh's own stop for Tab has no name, and stays outlined after a click.
      for (const node of descendants(this.surface)) node.removeAttribute("tabindex")
      this.node.dataset.painted = ""
    })
  }

  onTap({x, y}) {
    const isInside = [x, y].every((at, i) => Math.abs(this.figure.shares(i)(at) - 0.5) <= 0.5)
    clearTimeout(this.tap)
    if (isInside) this.tap = setTimeout(() => this.server.click(this.key, x, y), DOUBLE_CLICK[this.figure.zoomed ? "zoomed" : "whole"])
  }

  onZoom() {
    this.reset.disabled = !this.figure.zoomed
    this.tools?.choose()
    if (this.figure.annotated !== String(this.figure.limits)) this.figure.annotate()
  }

  arm() {
    if (this.tools || !("painted" in this.node.dataset)) return
    this.tools = new Tools(this.figure)
    this.armed = nextFrame().then(nextFrame).then(() => { this.node.dataset.armed = "" })
  }

  // A finger cannot hover, so a tap stands in for it.
  async pointAt(event) {
    const [target, {clientX, clientY}] = [event.composedPath()[0], event]
    await this.armed
    target.dispatchEvent(new PointerEvent("pointermove", {clientX, clientY, isPrimary: true, pointerType: "mouse", bubbles: true}))
  }

  discard() {
    const {figure} = this
    this.mounted.then(() => figure.unmount())
    this.figure = this.tools = null
    delete this.node.dataset.painted
    delete this.node.dataset.armed
  }

  // Called when the card leaves the page, so that it comes back whole.
  forget() {
    this.hidden.clear()
    this.figure?.lookAt(this.figure.home)
    if (this.drawing) this.showLegend()
  }
}
