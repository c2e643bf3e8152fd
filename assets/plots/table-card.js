// The card of the results table, with the warnings below it.

function tableRow({cells, key, kind}, width) {
  const nodes = cells.map(({text, note, flagged}, i) => {
    const value = element("span", flagged ? {class: "flag"} : {}, text, ...note ? [" ", element("small", {}, note)] : [])
    return i ? element("td", {}, value) : element("th", {scope: "row"}, ...key ? [swatch(key)] : [], value)
  })
  if (cells.length === 1) nodes[0].colSpan = width
  else if (cells.length < width) nodes.push(element("td", {colspan: width - cells.length}))
  return element("tr", {class: kind}, ...nodes)
}

class TableCard extends Card {
  constructor(record, server) {
    super(record, server)
    Object.assign(this, {head: element("tr"), body: element("tbody"), warnings: element("div", {tabindex: -1})})
    const table = element("table", {}, element("thead", {}, this.head), this.body)
    this.node.append(element("div", {class: "scroll", tabindex: 0}, table), this.warnings)
    this.node.classList.add("report")
  }

  draw({columns = {}, lines = [], warnings = []}) {
    const headings = Object.entries(columns).map(([name, meaning]) => element("th", {scope: "col", title: meaning}, name))
    this.head.replaceChildren(...headings)
    this.body.replaceChildren(...lines.map(line => tableRow(line, headings.length)))
    this.warnings.replaceChildren(...warnings.map(text => element("p", {class: "message warning"}, text)))
  }

  showWarnings() {
    this.node.scrollIntoView({block: "center"})
    this.warnings.focus()
  }

  paint() {}

  forget() {}
}
