// Above the plots: the lessons, run and stop, progress, messages, saving the page, and copying its link or its script.

const lessons = [...document.querySelectorAll("[data-lesson]")]
const lessonAt = offset => lessons[lessons.findIndex(({dataset}) => dataset.lesson === known.lesson) + offset]

for (const button of lessons) button.onclick = () => request("lesson", button.dataset.lesson)
$("#previous").onclick = () => lessonAt(-1).click()
$("#next").onclick = () => lessonAt(1).click()
$("#run").onclick = () => request("run")
$("#stop").onclick = () => request("stop")
$("#pin").onclick = () => request("pin", $("#pin").textContent === "Pin")
$("#save-page").onclick = ({target}) => target.ariaDisabled === "true" || request("save-page", location.origin + location.pathname)
$(".flag").onclick = () => window.dispatchEvent(new Event("show-warnings"))
$("#open-help").onclick = () => $("#help").showModal()
$("#help").onclick = ({target}) => target === $("#help") && target.close()
$("main > .about").textContent = $(".banner .about").textContent
$(".skip").onclick = event => {  // following it would add a step to the history
  event.preventDefault()
  $("main").focus()
}

on("news", ({lesson}) => {
  if (lesson === undefined || lessonAt(0).ariaCurrent === "true") return
  for (const button of lessons) button.ariaCurrent = button === lessonAt(0)
  $(".lessons").scrollLeft = lessonAt(0).offsetLeft - $(".lessons").offsetLeft - 60
  $("#previous").hidden = $("#next").hidden = !lesson
  $("#previous").disabled = !lessonAt(-1)?.dataset.lesson
  $("#next").disabled = !lessonAt(1)
})

let shownErrors
on("link", () => {
  const {state = "loading", share = 0, warnings = 0, pinned = false, saving = "", errors = []} = known.status ?? {}
  const percent = `${Math.floor(100 * share + 1e-6)}%`
  // "Done" would be untrue while a change is on its way.
  const now = link.lost ? "lost" : link.slow ? "waiting" : link.model && unanswered().length ? "sending" : state
  const texts = {
    loading: "Loading…", running: `Running, ${percent}`, stopped: `Stopped at ${percent}`, failed: "Not run", done: "Done",
    sending: state === "running" ? `Running, ${percent}` : "Updating…", waiting: "Waiting for the server…", lost: "Not connected",
  }
  $(".toolbar").dataset.state = now
  setText($(".status"), texts[now] + (saving === "waiting" ? ", then saving" : ""))
  $("progress").value = share
  $("#run").disabled = state !== "stopped" && state !== "failed"
  $("#stop").disabled = state !== "running"
  $(".flag").hidden = !warnings
  setText($(".flag"), `${warnings} warning${warnings > 1 ? "s" : ""} below`)
  setText($("#pin"), pinned ? "Unpin" : "Pin")
  const isWriting = saving === "writing" || isUnanswered("save-page")
  setText($("#save-page"), isWriting ? "Saving…" : saving ? "Save now" : "Save as HTML")
  $("#save-page").ariaDisabled = isWriting  // `disabled` would drop the keyboard's focus
  if (shownErrors !== (shownErrors = errors.join("\n"))) {
    $("#messages").replaceChildren(...errors.map(textContent => element("p", {className: "message error", role: "alert", textContent})))
  }
})

// Over plain HTTP the clipboard is closed to scripts, so the text is also shown, selected.
async function copy(content) {
  while (unanswered().length && !link.lost) await new Promise(resolve => events.addEventListener("link", resolve, {once: true}))
  const [note, text, value] = [$(".copied span"), $(".copied textarea"), content()]
  $(".copied").hidden = false
  Object.assign(text, {value, rows: Math.min(12, value.split("\n").length + 1)})
  text.select()
  note.textContent = "Press Ctrl+C to copy this."
  await navigator.clipboard?.writeText(value).then(() => { note.textContent = "Copied to the clipboard." }, () => {})
}
$("#copy-link").onclick = () => copy(fullLink)
$("#copy-script").onclick = () => copy(() => known.script ?? "")
$(".copied button").onclick = () => { $(".copied").hidden = true }
on("news", ({query}) => { if (query) $(".copied").hidden = true })
