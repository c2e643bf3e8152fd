// The page's own script. The files of this folder are joined, in the order of their names, into one scope.
// Text from the server or the visitor is only ever set as text.

const $ = selector => document.querySelector(selector)

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties)
  made.append(...children)
  return made
}

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text
}

// A browser may forbid storage, or have no room left. The page then merely forgets.
function stored(area, key) {
  try { return JSON.parse(window[area].getItem(`sde-samplers ${key}`)) } catch { return null }
}

function store(area, key, value) {
  try { window[area].setItem(`sde-samplers ${key}`, JSON.stringify(value)) } catch {}
}

// The newest of all that the server has said. Parts of the page listen for "news", "link" and "theme".
const known = {}
const events = new EventTarget()
const on = (name, listener) => events.addEventListener(name, event => listener(event.detail))
const emit = (name, detail) => events.dispatchEvent(new CustomEvent(name, {detail}))

// A gesture is one press of a pointer or key, with all that follows from it: a drag, or a player's run.
let gesture = 0
addEventListener("pointerdown", () => gesture++, true)
addEventListener("keydown", event => event.repeat || gesture++, true)
