// Each kind of control: a function that builds it from the server's record, and gives the one that updates it.

let lastId = 0

function labelled(root, {label, tip}, input) {
  input.id = `control-${++lastId}`
  input.title = tip
  root.append(element("label", {htmlFor: input.id, textContent: label, title: tip}), input)
  return input
}

// A box sends its text on Enter or on leaving. Until then it is the visitor's, and no news overwrites it.
function box(input, send, {lines = false, selectAll = true} = {}) {
  let dirty = false, truth = ""
  Object.assign(input, {spellcheck: false, autocomplete: "off", autocapitalize: "off"})
  const commit = () => {
    if (dirty) send(input.value)
    dirty = false
  }
  input.oninput = () => { dirty = true }
  input.onblur = commit
  input.onfocus = () => selectAll && input.select()
  input.onkeydown = event => {
    if (event.key === "Enter" && !event.isComposing && (!lines || event.ctrlKey || event.metaKey)) {
      event.preventDefault()
      commit()
      if (selectAll) input.select()
    } else if (event.key === "Escape") {
      dirty = false
      if (input.ariaInvalid === "true" && selectAll) send(truth)
      input.value = truth
    }
  }
  return (value, refused) => {
    truth = value
    if (dirty || input.value === (refused ?? value)) return
    input.value = refused ?? value
    if (selectAll && document.activeElement === input) input.select()
  }
}

function textField(root, control) {
  const input = labelled(root, control, element("input", {type: "text", placeholder: control.hint ?? ""}))
  const show = box(input, text => request(control.name, text), {selectAll: !control.name.startsWith("edit:")})
  return ({value, refused}) => show(value, refused)
}

function formulaField(root, control) {
  const input = labelled(root, control, element("textarea", {rows: 1, placeholder: control.hint ?? ""}))
  const show = box(input, text => request(control.name, text), {lines: control.kind === "lines", selectAll: false})
  const fit = () => {
    input.rows = Math.min(12, input.value.split("\n").reduce((rows, line) => rows + Math.max(1, Math.ceil(line.length / 34)), 0))
  }
  input.addEventListener("input", fit)
  return ({value}) => {
    show(value)
    fit()
  }
}

function slider(root, control) {
  const {name, label, log} = control
  const number = labelled(root, control, element("input", {type: "text", className: "number"}))
  const showNumber = box(number, text => request(name, text))
  const range = element("input", {type: "range", ariaLabel: label, title: control.tip})
  const ends = (control.ends ? ["low", "high"] : []).map(end => {
    const ariaLabel = `${end === "low" ? "Lower" : "Upper"} end of ${label}`
    const input = element("input", {type: "text", className: `end ${end}`, ariaLabel, title: ariaLabel})
    return {end, input, show: box(input, text => request(name, {[end]: text}))}
  })
  root.append(element("div", {className: "track"}, ...[ends[0]?.input, range, ends[1]?.input].filter(Boolean)))
  const place = text => log ? Math.log10(Number(text)) : Number(text)
  const paint = text => {
    range.ariaValueText = text
    range.style.setProperty("--filled", `${100 * (range.value - range.min) / (range.max - range.min)}%`)
  }
  // The track runs between whole steps, so that it gives round numbers. Its last steps stop at the true ends.
  let [low, high] = [0, 1]
  range.oninput = () => {
    const at = Number(range.value)
    const round = log ? Number((10 ** at).toPrecision(2)) : Math.abs(at) < range.step * 1e-6 ? 0 : Number(at.toPrecision(12))
    const text = String(Math.min(Math.max(round, low), high))
    showNumber(text)
    paint(text)
    request(name, text, {drag: true})
  }
  return now => {
    [low, high] = [Number(now.low), Number(now.high)]
    const whole = count => Number((count * now.step).toPrecision(12))
    const [min, max] = [whole(Math.floor(place(low) / now.step + 1e-9)), whole(Math.ceil(place(high) / now.step - 1e-9))]
    Object.assign(range, {min, max, step: now.step})
    range.value = place(now.value)
    paint(now.value)
    showNumber(now.value, now.refused)
    for (const {end, show} of ends) show(now[end])
  }
}

function select(root, control) {
  const input = labelled(root, control, element("select", {onchange: () => request(control.name, input.value)}))
  let listed
  return ({options, value}) => {
    if (listed !== (listed = JSON.stringify(options))) input.replaceChildren(...options.map(([key, text]) => new Option(text, key)))
    input.value = value
  }
}

function toggle(root, {name, label, tip, color}) {
  const button = element("button", {textContent: label, title: tip})
  button.style.setProperty("--color", color)
  button.onclick = () => {
    button.ariaPressed = button.ariaPressed !== "true"
    request(name, button.ariaPressed === "true")
  }
  root.append(button)
  return ({value}) => { button.ariaPressed = value }
}

function switchField(root, control) {
  const input = element("input", {type: "checkbox", role: "switch", onchange: () => request(control.name, input.checked)})
  labelled(root, control, input)
  return ({value}) => { input.checked = value }
}

function buttonField(root, {name, tip}) {
  const button = root.appendChild(element("button", {title: tip, onclick: () => request(name)}))
  return ({label}) => setText(button, label)
}

function fileField(root, {label, accept, most, table = false}) {
  const input = element("input", {type: "file", accept, hidden: true})
  input.onchange = () => input.files[0] && upload(input.files[0], most, table).finally(() => { input.value = "" })
  root.append(element("button", {textContent: label, onclick: () => input.click()}), input)
  return () => {}
}

function noteField(root) {
  const text = root.appendChild(element("p", {role: "status"}))
  return ({label, waiting}) => {
    setText(text, label)
    text.className = waiting ? "waiting" : ""
  }
}

function chips(root, {name, label, tip}) {
  const row = element("div", {role: "group", ariaLabel: label, title: tip})
  root.append(element("label", {textContent: label, title: tip}), row)
  row.onclick = ({target}) => {
    if (target === row) return
    target.ariaPressed = target.ariaPressed !== "true"
    request(name, [...row.querySelectorAll("[aria-pressed=true]")].map(button => button.textContent))
  }
  let listed
  return ({options, value}) => {
    if (listed !== (listed = JSON.stringify(options))) row.replaceChildren(...options.map(textContent => element("button", {textContent})))
    for (const button of row.children) button.ariaPressed = value.includes(button.textContent)
  }
}

// A table is read as it is typed or pasted. It travels as a file does, and its text stays the visitor's.
function tableText(root, control) {
  const input = labelled(root, control, element("textarea", {placeholder: control.hint, wrap: "off", spellcheck: false}))
  let timer
  input.oninput = ({inputType}) => {
    clearTimeout(timer)
    timer = setTimeout(() => upload(new File([input.value], ""), control.most, true), inputType === "insertFromPaste" ? 0 : 500)
    pasted.text = input.value
  }
  input.value = control.value ? pasted.text : ""
  let wasPasted = control.value
  return ({value}) => {
    if (wasPasted && !value) input.value = ""
    wasPasted = value
  }
}

function preview(root, {label}) {
  const table = root.appendChild(element("table", {ariaLabel: label}))
  const row = (cells, index) => element("tr", {}, ...cells.map(textContent => element(index ? "td" : "th", {textContent})))
  return ({value}) => table.replaceChildren(...value.map(row))
}

const KINDS = {
  text: textField, formula: formulaField, lines: formulaField, slider, select, toggle,
  switch: switchField, button: buttonField, file: fileField, note: noteField, chips, "table-text": tableText, preview,
}
