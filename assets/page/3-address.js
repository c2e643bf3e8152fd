// The address bar and the history, the theme, and what a reload must bring back.

const address = {query: location.search, gesture: null, timer: 0, theme: new URLSearchParams(location.search).get("theme")}
const prefersDark = matchMedia("(prefers-color-scheme: dark)")
address.theme = address.theme === "dark" ? "dark" : stored("localStorage", "theme")

const fullQuery = () => address.query + (address.theme === "dark" && !/[?&]theme=dark/.test(address.query) ? "&theme=dark" : "")
const fullLink = () => location.origin + location.pathname + fullQuery()

function writeAddress() {
  clearTimeout(address.timer)
  address.timer = 0
  history.replaceState(null, "", fullLink())
}

function visit(query, by) {
  if (query === address.query) return
  if (by === address.gesture) {
    // Browsers limit how often the address may change, and a slider changes it many times a second.
    address.query = query
    address.timer ||= setTimeout(writeAddress, 350)
    return
  }
  if (address.timer) writeAddress()
  Object.assign(address, {query, gesture: by})
  history.pushState(null, "", fullLink())
}

on("news", ({query, visits = [], answered}) => {
  if (query === undefined || isUnanswered("go")) return
  const went = answered.findLast(({name}) => name === "go")?.gesture
  const arrived = went === undefined ? (address.settled ? null : query) : visits.find(([by]) => by === went)?.[1]
  if (arrived) {  // on the first page or by Back, so the entry is there already
    Object.assign(address, {query: arrived, gesture: null, settled: true})
    writeAddress()
  }
  for (const [by, reached] of visits) if (!(by <= went)) visit(reached, by)
  visit(query, gesture)  // a change made on a plot
})

addEventListener("popstate", () => {
  clearTimeout(address.timer)
  address.timer = 0
  request("go", location.search)
})

function showTheme() {
  const dark = address.theme ? address.theme === "dark" : prefersDark.matches
  document.documentElement.dataset.theme = dark ? "dark" : "light"
  $("#theme").ariaPressed = dark
}
showTheme()
prefersDark.addEventListener("change", showTheme)
$("#theme").onclick = () => {
  address.theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark"
  store("localStorage", "theme", address.theme)
  showTheme()
  if (address.settled) writeAddress()
}

// All that the link leaves out: what the server keeps for the visitor, unanswered changes, and the view.
const SCROLLED = ["main", "#rest"]
const pasted = {text: ""}  // into the dialog for data
const before = stored("sessionStorage", "page")
const comingBack = before?.address === location.href && performance.getEntriesByType("navigation")[0]?.type !== "navigate"

addEventListener("pagehide", () => {
  if (address.timer) writeAddress()
  if (link.lost) document.activeElement?.blur()  // which sends what was being typed
  store("sessionStorage", "page", {
    address: location.href,
    kept: isUnanswered("restore") ? before.kept : known.kept ?? {},
    requests: unanswered().filter(({name}) => !/^(upload|restore|table|save-problem|save-run)$/.test(name)),
    open: [...document.querySelectorAll("details[open]")].map(fold => fold.id),
    pasted: $("#data").open && $("#data textarea").value.slice(0, 1e6) === pasted.text ? pasted.text : "",
    scrolled: SCROLLED.map(selector => $(selector).scrollTop),
  })
})

// The server asks for a large table that a link names, if it does not have it.
const tablesIn = query => /[?&]data=([0-9a-f]{16})(&|$)/.exec(query)?.slice(1, 2) ?? []

function returnTable(name) {
  try {
    const packed = sessionStorage.getItem(`sde-samplers table ${name}`)
    if (packed) request("table", packed)
  } catch {}
}

if (comingBack) {
  tablesIn(before.kept.pin ?? "").forEach(returnTable)
  request("restore", before.kept)
  pasted.text = before.pasted ?? ""
  if (pasted.text) queueMicrotask(() => upload(new File([pasted.text], ""), Infinity, true))
  for (const {name, value} of before.requests) request(name, value)
  for (const id of before.open) $(`#${id}`).open = true
  on("news", ({answered}) => answered.some(({name}) => name === "restore") && requestAnimationFrame(() => {
    SCROLLED.forEach((selector, index) => { $(selector).scrollTop = before.scrolled[index] })
  }))
}
