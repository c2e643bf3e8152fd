// What the other scripts of this folder share. They are joined into one module. Text is only ever set as text.

const GREY = "#8c8c8c"
const DASHES = {solid: [], dashed: [6, 4], dotted: [2, 4]}
// Bokeh's markers, for legends and the table.
const MARKERS = {
  circle: "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0 -9 0",
  square: "M-4-4h8v8h-8z",
  triangle: "M0-5L5 4H-5z",
  inverted_triangle: "M0 5L5-4H-5z",
  triangle_pin: "M0-6Q1 0 5 4Q0 2-5 4Q-1 0 0-6",
  diamond: "M0-6L4 0L0 6L-4 0z",
  hex: "M-5 0L-2.5-4.3H2.5L5 0L2.5 4.3H-2.5z",
  star: "M0-5.5L1.3-1.7H5.2L2 .7L3.2 4.5L0 2.2L-3.2 4.5L-2 .7L-5.2-1.7H-1.3z",
  square_pin: "M-5-5Q0-2 5-5Q2 0 5 5Q0 2-5 5Q-2 0-5-5",
  plus: "M-1.5-5h3v3.5h3.5v3h-3.5v3.5h-3v-3.5h-3.5v-3h3.5z",
  asterisk: "M0-5V5M-5 0H5M-4-4L4 4M-4 4L4-4",
  y: "M0 0V5M0 0L-4.3-2.5M0 0L4.3-2.5",
  dash: "M-5 0H5",
  cross: "M0-5V5M-5 0H5",
  x: "M-4-4L4 4M-4 4L4-4",
  area: "M-9-5h18v10h-18z",
}
const KEY_WIDTH = 26

function filled(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value)
  made.append(...children)
  return made
}

function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children)
}

function vector(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children)
}

function button(face, name, action, hint = name) {
  return Object.assign(element("button", {type: "button", "aria-label": name, title: hint}, face), {onclick: action})
}

function icon(path) {
  return vector("svg", {class: "icon", viewBox: "0 0 16 16", "aria-hidden": true}, vector("path", {d: path}))
}

// Also those in shadow trees, where Bokeh keeps its elements. An SVG image counts as one.
function descendants(node) {
  const children = node.localName === "svg" ? [] : [...node.children, ...node.shadowRoot?.children ?? []]
  return children.flatMap(child => [child, ...descendants(child)])
}

// Writing the same text again would make the browser lay out the page again.
function write(node, text) {
  if (node.textContent !== text) node.textContent = text
}

function swatch(key, place = {}) {
  const color = key.color === "ink" ? "currentColor" : key.color
  const isArea = key.marker === "area"
  const frame = {viewBox: `${-KEY_WIDTH / 2} -7 ${KEY_WIDTH} 14`, width: KEY_WIDTH, height: 14, ...place}
  const made = vector("svg", {...frame, stroke: color, "stroke-width": 1.6, "data-marker": key.marker})
  if (key.dash) made.append(vector("path", {d: "M-12 0H12", "stroke-dasharray": DASHES[key.dash].join(" ") || "none"}))
  if (key.marker) made.append(vector("path", {d: MARKERS[key.marker], fill: key.hollow ? "none" : color, opacity: isArea ? 0.45 : 1}))
  return made
}

// The server sends coordinates as the bytes of doubles, in base 64.
function doubles(text) {
  const letters = atob(text)
  const bytes = new Uint8Array(letters.length)
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i)
  return new Float64Array(bytes.buffer)
}

// With enough digits to tell it from a neighbour that is `gap` away.
function readable(value, gap, least = 4) {
  const digits = Math.min(15, Math.max(least, Math.ceil(Math.log10(Math.abs(value) / gap)) || 0))
  const rounded = Number(value.toPrecision(digits))
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6)
  return (isPlain ? String(rounded) : rounded.toExponential()).replaceAll("-", "−").replace("+", "")
}

// Bokeh's callbacks are texts of code, so a function reaches them as an argument.
const calling = call => new Bokeh.CustomJS({args: {call}, code: "return call(cb_obj, cb_data)"})

const nextFrame = () => new Promise(requestAnimationFrame)

// BokehJS's plotting interface is a script of its own, beside the one that the page has loaded.
function loadBokehApi() {
  const main = /bokeh(?=(-[\d.]+)?(\.min)?\.js)/
  return window.Bokeh.Plotting ? Promise.resolve() : new Promise((onload, onerror) => {
    const source = [...document.scripts].find(script => main.test(script.src)).src
    document.head.append(Object.assign(element("script", {src: source.replace(main, "bokeh-api")}), {onload, onerror}))
  })
}
