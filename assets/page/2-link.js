// The line to the server: requests go one batch at a time, and a lost connection is shown and mended.

const SLOW = 1500, SILENT = 30000, HEARTBEAT = 10000, RETRY = 1000  // milliseconds
const link = {model: null, waiting: [], sent: [], touched: "", since: 0, slow: false, lost: false, leaving: false}

const unanswered = () => [...link.sent, ...link.waiting].filter(({name}) => name !== "ping")
const isUnanswered = name => unanswered().some(request => request.name === name)

// A request of a drag replaces the one before it, if that has not left yet. Any other is a step of its own.
function request(name, value = null, {drag = false} = {}) {
  const last = link.waiting.at(-1)
  if (name !== "ping" && link.touched !== (link.touched = name)) gesture++
  if (drag && last?.name === name && last.gesture === gesture) link.waiting.pop()
  link.waiting.push({name, value, gesture: drag || name === "ping" ? gesture : ++gesture})
  flush()
  emit("link")
}

function flush() {
  if (!link.model || link.lost || link.sent.length || !link.waiting.length) return
  Object.assign(link, {sent: link.waiting, waiting: [], since: performance.now()})
  link.model.send_msg(JSON.stringify(link.sent.map(({name, value, gesture}) => [name, value, gesture])))
}

function hear(message) {
  if (typeof message !== "string") return emit("file", message)
  const news = JSON.parse(message)
  const answered = news.answer ? link.sent : []
  if (news.answer) Object.assign(link, {sent: [], slow: false})
  Object.assign(known, news)
  emit("news", {...news, answered})
  flush()
  emit("link")
}

window.connectPage = model => {
  if (link.model) return
  link.model = model
  model.on("msg:custom", hear)
  link.waiting.push({name: "ping", value: null, gesture})
  hear(model.first)
}

// A line can die without closing, as when a laptop sleeps. Only a request without an answer shows that.
const ping = () => link.model && !link.sent.length && request("ping")
setInterval(ping, HEARTBEAT)
document.addEventListener("visibilitychange", () => { link.since = performance.now() })
for (const name of ["online", "focus"]) addEventListener(name, ping)
setInterval(() => {
  if (document.hidden) link.since = performance.now()  // a hidden tab may not have finished building itself
  const waited = link.sent.length ? performance.now() - link.since : 0
  if (waited > SILENT && !isUnanswered("upload")) lose()
  else if (waited > SLOW && !link.slow) {
    link.slow = true
    emit("link")
  }
}, 500)

// Bokeh reports a connection that ends, but not one that fails to begin. The socket itself tells of both.
window.WebSocket = class extends WebSocket {
  constructor(...given) {
    super(...given)
    this.addEventListener("close", lose)
  }
}
addEventListener("pagehide", () => { link.leaving = true })
addEventListener("pageshow", event => event.persisted && location.reload())

// The address holds the state, so a reload restores it whether or not the server still knows this page.
function lose() {
  if (link.lost || link.leaving) return
  link.lost = true
  emit("link")
  const failures = link.model ? 0 : (stored("sessionStorage", "failures") ?? 0) + 1
  store("sessionStorage", "failures", failures)
  const probe = async () => {
    const script = "static/js/bokeh.min.js"  // asking for the page itself would start a session
    const reply = await fetch(script, {method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(5000)}).catch(() => null)
    if (reply?.ok) location.reload()
    else setTimeout(probe, RETRY)
  }
  setTimeout(probe, Math.min(30, 2 ** failures) * RETRY)
}

on("link", () => {
  const text = link.model
    ? "The connection to the server is lost. The page will come back by itself, with your changes."
    : "The server does not accept this page's connection. Trying again…"
  $("#connection").hidden = !link.lost
  setText($("#connection"), link.lost ? text : "")
  document.body.classList.toggle("lost", link.lost)
})
