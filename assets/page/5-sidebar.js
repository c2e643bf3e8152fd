// Keep the sidebar's controls in step with the server's records of them, and move files to and fro.

const built = new Map()

function build(control) {
  const root = element("div", {className: `control ${control.kind}`})
  const show = KINDS[control.kind](root, control)
  const remark = root.appendChild(element("p", {className: "remark", id: `remark-${++lastId}`, ariaLive: "polite"}))
  const input = root.querySelector("input, textarea, select")
  input?.setAttribute("aria-describedby", remark.id)
  const update = now => {
    // The visitor is ahead of this record, and its answer will bring another.
    if (isUnanswered(now.name)) return
    show(now)
    setText(remark, now.error || now.note || "")
    root.classList.toggle("invalid", Boolean(now.error))
    if (input) input.ariaInvalid = Boolean(now.error)
  }
  return {root, update}
}

function showControls() {
  const unused = new Set(built.keys())
  for (const [group, controls] of Object.entries(known.groups)) {
    const place = $(`[data-group="${group}"]`)
    const roots = controls.map(control => {
      const key = [control.name, control.kind, /note|button/.test(control.kind) || control.label].join()
      if (!built.has(key)) built.set(key, build(control))
      unused.delete(key)
      built.get(key).update(control)
      return built.get(key).root
    })
    // Moving a node would take the focus from it, so those that stay are left alone.
    for (const child of [...place.children].filter(child => !roots.includes(child))) {
      if (child.contains(document.activeElement)) child.previousElementSibling?.querySelector("input, textarea")?.focus()
      child.remove()
    }
    roots.forEach((root, index) => place.children[index] === root || place.insertBefore(root, place.children[index] ?? null))
  }
  for (const key of unused) built.delete(key)
  showDataDialog()
}

// Leaving a field can add or remove controls. That waits for the end of a click, or the click would miss.
const press = {down: false, overdue: false}
addEventListener("pointerdown", ({target}) => { press.down = target.matches?.(":is(#controls, #data) :is(button, summary)") }, true)
for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => setTimeout(() => {
  if (press.overdue) showControls()
  press.down = press.overdue = false
}), true)
on("news", ({groups}) => {
  if (groups && press.down) press.overdue = true
  else if (groups) showControls()
})

function openEditor(field) {
  $("#editor").open = true
  $("#editor").scrollIntoView({block: "start"})
  $(`#editor ${field}`)?.focus({preventScroll: true})
}
$("#edit-model").onclick = () => openEditor("textarea")
$("#new-model").onclick = () => request("model", "new")
on("news", ({answered}) => answered.some(({name, value}) => name === "model" && value === "new") && openEditor("input"))

function expander(button, name, initially) {
  button.onclick = () => { button.ariaExpanded = document.body.classList.toggle(name) !== initially }
}
expander($("#hide-controls"), "no-controls", true)
expander($("#more"), "more-controls", false)

const PIECE = 2 ** 21  // bytes; a message over 20 MiB would drop the connection

let uploading = Promise.resolve()  // one file at a time, or their pieces would mix
const upload = (...given) => uploading = uploading.catch(() => {}).then(() => sendFile(...given))

async function sendFile(file, most, table) {
  // The server refuses a file that is too large by its stated size, so none of it need be sent.
  const end = file.size > most ? 0 : file.size
  for (let start = 0; start === 0 || start < end; start += PIECE) {
    const url = await new Promise((resolve, reject) => {
      const reader = Object.assign(new FileReader(), {onload: () => resolve(reader.result), onerror: reject})
      reader.readAsDataURL(file.slice(start, Math.min(end, start + PIECE)))
    })
    request("upload", {name: file.name, size: file.size, start, piece: url.split(",")[1] ?? "", table})
    while (isUnanswered("upload")) await new Promise(resolve => events.addEventListener("link", resolve, {once: true}))
  }
}

on("file", ({name, content}) => {
  const href = URL.createObjectURL(new Blob([content]))
  element("a", {download: name, href}).click()
  setTimeout(() => URL.revokeObjectURL(href), 60000)
})
