// The grid of cards beside a lesson's text. The server draws only the cards that are on the screen, so tell it which.

export function render({model}) {
  const cards = new Map()
  const inView = new Set()
  const grid = element("div", {class: "cards"})
  const lesson = element("aside", {}, ...model.lesson ? [model.get_child("lesson")] : [])
  const gallery = element("div", {class: "gallery"}, lesson, grid)

  // One batch of edits is under way at a time, so they keep their order and a drag cannot flood the server.
  // A control shows the server's value only once all are answered, or the two would fight over a drag.
  let [edits, waiting, looks] = [model.cards.heard ?? 0, {}, 0]
  const flush = () => {
    if (!server.isAnswered() || !Object.keys(waiting).length) return
    model.send_msg({set: waiting, edit: ++edits})
    waiting = {}
  }
  const server = {
    bokeh: loadBokehApi(),
    set: (name, value) => {
      waiting[name] = value
      flush()
    },
    isAnswered: () => model.cards.heard >= edits,
    click: (key, x, y) => model.send_msg({click: key, x, y}),
    csv: key => model.send_msg({csv: key}),
  }
  const watcher = new IntersectionObserver(entries => {
    for (const {target, isIntersecting} of entries) inView[isIntersecting ? "add" : "delete"](target.dataset.plot)
    model.send_msg({visible: [...inView], look: ++looks})
  })

  function cardFor(record) {
    if (!cards.has(record.key)) {
      const card = new (record.height ? PlotCard : TableCard)(record, server)
      const receive = () => model[record.channel] ? card.receive(JSON.parse(model[record.channel])) : card.clear()
      cards.set(record.key, card)
      card.controls.show(record.controls)
      model.on(record.channel, receive)
      receive()
      watcher.observe(card.node)
    }
    return cards.get(record.key)
  }

  let [openLesson, controls] = [model.cards.lesson, ""]
  function arrange() {
    const {shown = [], lesson: name = ""} = model.cards
    if (name !== openLesson) cards.forEach(card => card.forget())
    openLesson = name
    gallery.classList.toggle("with-lesson", name !== "")
    place(grid, shown.map(record => cardFor(record).node))
    for (const record of shown) cards.get(record.key).describe(record)
    flush()
    const wanted = JSON.stringify([edits, shown.map(record => [record.key, record.controls])])
    if (server.isAnswered() && wanted !== controls) {
      controls = wanted
      for (const record of shown) cards.get(record.key).controls.show(record.controls)
    }
  }
  arrange()
  model.on("cards", arrange)
  model.on("msg:custom", downloadCsv)

  const theme = new MutationObserver(() => cards.forEach(card => card.paint()))
  theme.observe(document.documentElement, {attributeFilter: ["data-theme"]})
  const showWarnings = () => cards.get("table")?.showWarnings()
  window.addEventListener("show-warnings", showWarnings)
  model.on("remove", () => {
    watcher.disconnect()
    theme.disconnect()
    window.removeEventListener("show-warnings", showWarnings)
  })
  return gallery
}
