// The heading of a plot's card: title, downloads, caption and legend. Text is only ever set as text.

const MARKERS = {
  circle: "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0 -9 0",
  square: "M-4-4h8v8h-8z",
  triangle: "M0-5L5 4H-5z",
  inverted_triangle: "M0 5L5-4H-5z",
  diamond: "M0-6L4 0L0 6L-4 0z",
  hex: "M-5 0L-2.5-4.3H2.5L5 0L2.5 4.3H-2.5z",
  star: "M0-5.5L1.3-1.7H5.2L2 .7L3.2 4.5L0 2.2L-3.2 4.5L-2 .7L-5.2-1.7H-1.3z",
  square_pin: "M-5-5Q0-2 5-5Q2 0 5 5Q0 2-5 5Q-2 0-5-5",
  plus: "M-1.5-5h3v3.5h3.5v3h-3.5v3.5h-3v-3.5h-3.5v-3h3.5z",
  cross: "M0-5V5M-5 0H5",
  x: "M-4-4L4 4M-4 4L4-4",
  area: "M-9-5h18v10h-18z",
}
const DASHES = {solid: [], dashed: [5, 3], dotted: [2, 3]}
const KEY_WIDTH = 26

function element(tag, className, text = "") {
  return Object.assign(document.createElement(tag), {className, textContent: text})
}

// The legend on the page and in a saved image share this one painter.
function paintKey(context, key, x, y, ink) {
  context.save()
  context.translate(x + KEY_WIDTH / 2, y)
  context.strokeStyle = context.fillStyle = key.color === "ink" ? ink : key.color
  context.lineWidth = 1.8
  if (key.dash) {
    context.setLineDash(DASHES[key.dash])
    context.stroke(new Path2D("M-12 0H12"))
    context.setLineDash([])
  }
  const marker = new Path2D(MARKERS[key.marker] ?? "")
  if (key.marker === "area") context.globalAlpha = 0.45
  else context.stroke(marker)
  if (!key.hollow) context.fill(marker)
  context.restore()
}

function legendEntry(key, ink) {
  const swatch = Object.assign(element("canvas", "swatch"), {width: 2 * KEY_WIDTH, height: 28})
  const context = swatch.getContext("2d")
  context.scale(2, 2)
  paintKey(context, key, 0, 7, ink)
  const entry = element("li", "")
  entry.append(swatch, key.label)
  return entry
}

function download(name, blob) {
  const link = Object.assign(document.createElement("a"), {download: name, href: URL.createObjectURL(blob)})
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 10000)
}

// Lay out pieces left to right, starting a new line where one would not fit.
function flow(pieces, widthOf, width) {
  let x = 0, line = 0
  return pieces.map(piece => {
    if (x > 0 && x + widthOf(piece) > width) [x, line] = [0, line + 1]
    x += widthOf(piece)
    return {piece, x: x - widthOf(piece), line}
  })
}

function saveImage(model, plotView, card) {
  const figure = plotView.export("png", true).canvas
  const {color, backgroundColor, fontFamily} = getComputedStyle(card)
  const {width, height} = plotView.bbox
  const image = document.createElement("canvas")
  const context = image.getContext("2d")
  const [margin, leading, scale] = [12, 18, figure.width / width]
  context.font = `12px ${fontFamily}`
  const measure = text => context.measureText(text).width
  const words = flow(model.notes.caption.split(" "), word => measure(word + " "), width)
  const keys = flow(model.notes.legend, key => KEY_WIDTH + 16 + measure(key.label), width)
  const keysTop = 42 + leading * (words.at(-1).line + 1)
  const figureTop = keysTop + leading * ((keys.at(-1)?.line ?? 0) + 1) - 6
  Object.assign(image, {width: scale * (width + 2 * margin), height: scale * (figureTop + height + margin)})
  context.scale(scale, scale)
  context.fillStyle = backgroundColor
  context.fillRect(0, 0, image.width, image.height)
  Object.assign(context, {fillStyle: color, textBaseline: "middle", font: `bold 15px ${fontFamily}`})
  context.fillText(model.title, margin, 20)
  context.font = `12px ${fontFamily}`
  for (const {piece, x, line} of words) context.fillText(piece, margin + x, 42 + leading * line)
  for (const {piece, x, line} of keys) {
    paintKey(context, piece, margin + x, keysTop + leading * line, color)
    context.fillText(piece.label, margin + x + KEY_WIDTH + 4, keysTop + leading * line)
  }
  context.drawImage(figure, margin, figureTop, width, height)
  image.toBlob(blob => download(`${model.key}.png`, blob))
}

export function render({model, view}) {
  const card = element("section", "heading")
  const [stale, caption, legend] = [element("span", "stale"), element("p", "caption"), element("ul", "legend")]
  const header = element("header", "")
  const button = (text, what, action) => {
    const made = Object.assign(element("button", "", text), {title: `Download ${what}`, onclick: action})
    made.setAttribute("aria-label", `Download ${model.title} as ${text}`)
    return made
  }
  // The figure arrives a moment after the first caption.
  const saveWhenDrawn = () => {
    const plotView = view.parent.child_views[1]
    if (plotView?.canvas_view && plotView.has_finished() && plotView.bbox.width > 0) saveImage(model, plotView, view.parent.el)
    else setTimeout(saveWhenDrawn, 50)
  }
  header.append(
    element("h2", "", model.title),
    stale,
    button("PNG", "this plot as an image", saveWhenDrawn),
    button("CSV", "this plot's data", () => model.send_msg("csv")),
  )
  card.dataset.plot = model.key
  card.append(header, caption, legend)

  const showNotes = () => {
    caption.textContent = model.notes.caption ?? "Computing…"
    legend.replaceChildren(...(model.notes.legend ?? []).map(key => legendEntry(key, model.notes.ink)))
    card.dataset.revision = model.notes.revision ?? 0
    stale.textContent = card.dataset.stale = view.el.dataset.stale = model.stale
  }
  showNotes()
  model.on(["notes", "stale"], showNotes)
  model.on("msg:custom", ({csv}) => download(`${model.key}.csv`, new Blob(["\ufeff", csv], {type: "text/csv"})))

  const watcher = new IntersectionObserver(entries => {
    if (entries.some(entry => entry.isIntersecting)) model.seen = true
  }, {scrollMargin: "60px"})
  if (!model.seen) watcher.observe(card)
  model.on("remove", () => watcher.disconnect())
  return card
}
