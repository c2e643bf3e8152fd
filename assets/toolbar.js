// The toolbar: run, stop, progress, pin, and copying the link or the script.

const NARROW = 600

function element(tag, className, text = "") {
  return Object.assign(document.createElement(tag), {className, textContent: text})
}

export function render({model, view}) {
  const button = (text, title, onclick) => Object.assign(element("button", "", text), {title, onclick})
  const run = button("Run", "Carry on from where the run stopped", () => model.send_msg("run"))
  const stop = button("Stop", "Stop, and keep the samples drawn so far", () => model.send_msg("stop"))
  const pin = button("Pin", "Keep this result on the plots, to compare it with the next", () => model.send_msg("pin"))
  const [progress, status, flag] = [element("progress", ""), element("span", "status"), element("span", "flag")]
  progress.setAttribute("aria-label", "Progress")

  // Over plain HTTP the clipboard is closed to scripts, so the text is also shown, selected.
  const [copied, note, text] = [element("div", "copied"), element("span", ""), element("textarea", "")]
  Object.assign(text, {readOnly: true, ariaLabel: "Copied text"})
  note.setAttribute("role", "status")
  copied.append(note, button("Close", "Hide this text", () => { copied.hidden = true }), text)
  copied.hidden = true
  const copy = async content => {
    copied.hidden = false
    Object.assign(text, {value: content, rows: Math.min(12, content.split("\n").length + 1)})
    text.select()
    note.textContent = "Press Ctrl+C to copy this."
    await navigator.clipboard?.writeText(content).then(() => { note.textContent = "Copied to the clipboard." }, () => {})
  }

  const bar = element("div", "toolbar")
  bar.append(
    run, stop, progress, status, flag, element("span", "gap"), pin,
    button("Copy link", "A link that gives these same numbers", () => copy(location.origin + location.pathname + model.query)),
    button("Copy as Python", "A script that reproduces this run", () => copy(model.script)),
  )

  const show = () => {
    const percent = `${Math.floor(100 * model.share + 1e-6)}%`
    const texts = {running: `Running, ${percent}`, stopped: `Stopped at ${percent}`, failed: "Not run", done: "Done"}
    bar.dataset.state = model.state
    status.textContent = texts[model.state]
    progress.value = model.share
    run.disabled = model.state === "running" || model.state === "done"
    stop.disabled = model.state !== "running"
    flag.textContent = model.warnings ? `${model.warnings} warning${model.warnings > 1 ? "s" : ""} below` : ""
    pin.textContent = model.pinned ? "Unpin" : "Pin"
  }
  // Browsers limit how often the address may change, and a slider changes it many times a second.
  let timer
  const showAddress = () => {
    clearTimeout(timer)
    timer = setTimeout(() => {
      const theme = new URLSearchParams(location.search).get("theme")
      history.replaceState(null, "", model.query + (theme ? `&theme=${encodeURIComponent(theme)}` : ""))
    }, 150)
  }
  show()
  showAddress()
  model.on(["state", "share", "warnings", "pinned"], show)
  model.on("query", () => {
    copied.hidden = true
    showAddress()
  })
  // On a phone the open sidebar would cover the plots.
  if (window.innerWidth < NARROW) view.root.model.data.sidebar_open = false

  const root = element("div", "root")
  root.append(bar, copied)
  return root
}
