// The lessons' buttons, folded into chapters so that they fit on one line. One chapter is unfolded at a time.

const chapters = new Map()
for (const button of document.querySelectorAll("[data-chapter]")) {
  const name = button.dataset.chapter
  if (!chapters.has(name)) {
    const title = element("button", {className: "chapter", textContent: name, onclick: () => unfoldChapter(name)})
    button.before(title)
    chapters.set(name, {title, buttons: []})
  }
  chapters.get(name).buttons.push(button)
}

function unfoldChapter(chosen) {
  for (const [name, {title, buttons}] of chapters) {
    title.ariaExpanded = name === chosen
    for (const button of buttons) button.hidden = name !== chosen
  }
}
unfoldChapter([...chapters.keys()][0])

let openLesson = ""
on("news", ({lesson}) => {
  if (lesson === undefined || openLesson === (openLesson = lesson)) return
  for (const [name, {title, buttons}] of chapters) {
    const holdsIt = buttons.some(({dataset}) => dataset.lesson === lesson)
    title.classList.toggle("holds-lesson", holdsIt)
    if (holdsIt) unfoldChapter(name)
  }
})
