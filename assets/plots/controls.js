// The controls that sit with a plot. Each maker gives a node, and a function that shows the server's record in it.

const PLAYER_ICONS = {First: "M3 3h2v10H3zM13 3v10L6 8z", Previous: "M10 3L5 8l5 5V3z", Play: "M4 2v12l10-6z", Pause: "M4 3h3v10H4zM9 3h3v10H9z", Next: "M6 3l5 5-5 5V3z"}
const PLAYER_PAUSE = 120  // milliseconds between steps

function makeSwitch(control, send) {
  const box = element("input", {type: "checkbox", "aria-label": control.label})
  box.onchange = () => send(box.checked)
  return {node: element("label", {}, box, control.label), show: ({value}) => { box.checked = value }}
}

function makeChoice(control, send) {
  const list = element("select", {"aria-label": control.label})
  let shown = ""
  list.onchange = () => send(list.selectedIndex)
  const show = ({options, value}) => {
    if (shown !== (shown = JSON.stringify(options))) list.replaceChildren(...options.map(text => element("option", {}, text)))
    if (list.selectedIndex !== value) list.selectedIndex = value
  }
  return {node: element("label", {}, control.prefix, list), show}
}

// A whole number on a slider, shown and typed as origin + unit × that number.
function makeRange(control, send) {
  const slider = element("input", {type: "range", "aria-label": control.label})
  const box = element("input", {type: "text", inputmode: "decimal", "aria-label": control.label})
  let isTyping = false
  const put = value => {
    slider.value = value
    const text = String(Number((control.origin + control.unit * slider.valueAsNumber).toPrecision(12)))
    slider.setAttribute("aria-valuetext", text)
    if (!isTyping) box.value = text
  }
  const move = value => {
    put(value)
    send(slider.valueAsNumber)
  }
  slider.oninput = () => move(slider.value)
  box.onfocus = () => box.select()
  box.oninput = () => {
    isTyping = true
    box.setCustomValidity("")
  }
  box.onblur = () => {
    isTyping = false
    box.setCustomValidity("")
    put(slider.value)
  }
  box.onchange = () => {
    const value = Math.round((Number(box.value.replace("−", "-").trim() || NaN) - control.origin) / control.unit)
    const ends = [control.least, control.most].map(end => readable(control.origin + control.unit * end, control.unit / 10))
    isTyping = !(control.least <= value && value <= control.most)
    if (!isTyping) return move(value)
    box.setCustomValidity(`${control.label} must be a number from ${ends.join(" to ")}.`)
    box.reportValidity()
  }
  const show = shown => {
    control = shown
    Object.assign(slider, {min: control.least, max: control.most})
    put(control.value)
  }
  return {node: element("span", {class: "range"}, control.label, box, slider), show, slider, move}
}

function makePlayer(control, send, isAnswered) {
  const range = makeRange(control, send)
  const {slider, move} = range
  let timer = null
  const isAtEnd = () => slider.value === slider.max
  const press = (name, action) => button(icon(PLAYER_ICONS[name]), name, action)
  const setPlaying = playing => {
    clearInterval(timer)
    timer = playing ? setInterval(tick, PLAYER_PAUSE) : null
    const name = playing ? "Pause" : "Play"
    filled(toggle, {"aria-label": name, title: name}, []).replaceChildren(icon(PLAYER_ICONS[name]))
  }
  const tick = () => {
    if (isAtEnd() || !slider.isConnected) setPlaying(false)
    else if (isAnswered()) move(slider.valueAsNumber + 1)
  }
  const toggle = press("Play", () => {
    if (!timer && isAtEnd()) move(0)
    setPlaying(!timer)
  })
  const stepper = (name, target) => press(name, () => {
    setPlaying(false)
    move(target(slider.valueAsNumber))
  })
  const buttons = [stepper("First", () => 0), stepper("Previous", now => now - 1), toggle, stepper("Next", now => now + 1)]
  range.node.prepend(element("span", {class: "player"}, ...buttons))
  return range
}

const MAKERS = {switch: makeSwitch, choice: makeChoice, range: makeRange, player: makePlayer}

class Controls {
  constructor(server) {
    Object.assign(this, {server, node: element("div", {class: "controls"}), made: new Map()})
  }

  show(controls) {
    const parts = controls.map(control => {
      if (!this.made.has(control.name)) {
        const part = MAKERS[control.kind](control, value => this.server.set(control.name, value), () => this.server.isAnswered())
        part.node.title = control.help
        this.made.set(control.name, part)
      }
      const part = this.made.get(control.name)
      part.show(control)
      return part.node
    })
    place(this.node, parts)
  }
}

// Moving a node would take the focus from it, so those that stay are left alone.
function place(parent, nodes) {
  for (const child of [...parent.children]) if (!nodes.includes(child)) child.remove()
  nodes.forEach((node, i) => parent.children[i] === node || parent.insertBefore(node, parent.children[i] ?? null))
}
