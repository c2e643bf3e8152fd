// What only a problem with data needs: the dialog that takes a table, and this tab's copies of large tables.

function group(name, className = "") {
  const place = element("div", {className})
  place.dataset.group = name
  return place
}

const dataDialog = document.body.appendChild(element("dialog", {id: "data", ariaLabel: "Data"},
  element("h2", {textContent: "Data"}),
  group("data-source"), group("data-laws"), group("data-times", "across"), group("data-actions"),
))
dataDialog.oncancel = event => {  // the server closes it, so that the two cannot disagree
  event.preventDefault()
  request("data:close")
}
dataDialog.onclose = () => known.groups["data-actions"].length && request("data:close")

function showDataDialog() {
  const wanted = known.groups["data-actions"].length > 0 && !isUnanswered("data:close")
  if (wanted && !dataDialog.open) dataDialog.showModal()
  else if (!wanted && dataDialog.open) dataDialog.close()
}

// A link only names a large table. The newest copies stay for as long as the tab does, and as it has room.
const tableKey = name => `sde-samplers table ${name}`

function keepTable(name, packed) {
  const names = (stored("sessionStorage", "tables") ?? []).filter(other => other !== name)
  while (true) {
    try {
      sessionStorage.setItem(tableKey(name), packed)
      return store("sessionStorage", "tables", [...names, name])
    } catch {
      if (!names.length) return
      sessionStorage.removeItem(tableKey(names.shift()))
    }
  }
}

on("news", ({copies = {}, awaited}) => {
  for (const [name, packed] of Object.entries(copies)) keepTable(name, packed)
  if (awaited) returnTable(awaited)
})

const leftOut = element("p", {
  className: "left-out", hidden: true,
  textContent: "The data are too large for a link, and are left out. To share them, use Save problem, under Open and save.",
})
$(".copied").append(leftOut)
$("#copy-link").addEventListener("click", () => { leftOut.dataset.link = "yes" })
$("#copy-script").addEventListener("click", () => { leftOut.dataset.link = "" })
new MutationObserver(() => { leftOut.hidden = !(leftOut.dataset.link && tablesIn(address.query).length) })
  .observe($(".copied span"), {childList: true})
