// A plot as a file, with its title, caption and legend: black on white and of one size, whatever the screen.

const PRINT = {ink: "#222222", font: "Helvetica, Arial, sans-serif", scale: 1.15, size: [720, 460]}
const PIXELS_PER_POINT = 4
const [MARGIN, LEADING] = [14, 19]

function download(name, blob) {
  const link = element("a", {download: name, href: URL.createObjectURL(blob)})
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 10000)
}

const downloadCsv = ({file, csv}) => download(`${file}.csv`, new Blob(["\ufeff", csv], {type: "text/csv"}))

// Lay out pieces left to right, starting a new line where one would not fit.
function flow(pieces, widthOf) {
  let [x, line] = [0, 0]
  return pieces.map(piece => {
    if (x > 0 && x + widthOf(piece) > PRINT.size[0]) [x, line] = [0, line + 1]
    x += widthOf(piece)
    return {piece, x: x - widthOf(piece), line}
  })
}

// Bokeh's SVG back end draws into elements of the page, one for each layer.
async function vectorFigure(drawing, hidden, limits, look = PRINT) {
  const [width, height] = look.size
  const figure = new Figure(drawing, {output_backend: "svg", sizing_mode: "fixed", width, height})
  figure.lookAt(limits)
  figure.show(drawing, hidden, look)
  const stage = element("div", {style: "position: fixed; left: -9999px; top: 0"})
  document.body.append(stage)
  await figure.mount(stage)
  const shapes = descendants(stage).filter(node => node.localName === "svg").flatMap(layer => [...layer.cloneNode(true).children])
  figure.unmount()
  stage.remove()
  return vector("svg", {width, height, viewBox: `0 0 ${width} ${height}`}, ...shapes)
}

async function picture(title, drawing, hidden, limits) {
  const ruler = Object.assign(element("canvas").getContext("2d"), {font: `13px ${PRINT.font}`})
  const measure = text => ruler.measureText(text).width
  const words = flow(drawing.caption.split(" "), word => measure(`${word} `))
  const lines = Array.from({length: words.at(-1).line + 1}, (_, n) => words.filter(({line}) => line === n).map(({piece}) => piece).join(" "))
  const keys = flow(drawing.legend.filter(key => !hidden.has(key.label)), key => KEY_WIDTH + 20 + measure(key.label + key.remark))
  const keysTop = 50 + LEADING * lines.length
  const figureTop = keysTop + LEADING * (keys.at(-1)?.line ?? -1) + 10
  const [width, height] = [PRINT.size[0] + 2 * MARGIN, figureTop + PRINT.size[1] + MARGIN]
  return vector(
    "svg", {width, height, viewBox: `0 0 ${width} ${height}`, "font-family": PRINT.font, "font-size": 13, color: PRINT.ink},
    vector("rect", {width, height, fill: "white"}),
    vector("text", {x: MARGIN, y: 26, "font-size": 16, "font-weight": "bold"}, title),
    ...lines.map((line, n) => vector("text", {x: MARGIN, y: 46 + LEADING * n}, line)),
    ...keys.flatMap(({piece, x, line}) => [
      swatch(piece, {x: MARGIN + x, y: keysTop + LEADING * line - 11}),
      vector("text", {x: MARGIN + x + KEY_WIDTH + 4, y: keysTop + LEADING * line}, piece.label + piece.remark),
    ]),
    vector("g", {transform: `translate(${MARGIN} ${figureTop})`}, await vectorFigure(drawing, hidden, limits)),
  )
}

async function rasterized(blob) {
  const image = element("img", {src: URL.createObjectURL(blob)})
  await image.decode()
  const canvas = element("canvas", {width: PIXELS_PER_POINT * image.naturalWidth, height: PIXELS_PER_POINT * image.naturalHeight})
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height)
  URL.revokeObjectURL(image.src)
  return new Promise(resolve => canvas.toBlob(resolve))
}

async function saveImage(format, title, drawing, hidden, limits) {
  const text = new XMLSerializer().serializeToString(await picture(title, drawing, hidden, limits))
  const blob = new Blob([text], {type: "image/svg+xml"})
  download(`${drawing.file}.${format}`, format === "svg" ? blob : await rasterized(blob))
}
