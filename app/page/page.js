// The page's half of a visit: sends requests to its host, and shows the views that come back.

const find = (selector) => document.querySelector(selector)
const findAll = (selector) => document.querySelectorAll(selector)

// Keeps each estimate on one line with its error.
function writeProse(node, text) {
  if (node.textContent == text) return
  const parts = text.split(/(\S+ ± \S+)/)
  node.replaceChildren(...parts.map((part, index) => (index % 2 ? element("span", { className: "unbroken" }, part) : part)))
}

const afterPaint = (act) => requestAnimationFrame(() => setTimeout(act))

const PATIENCE_MS = 400
const REST_MS = 150 // a slider that has been still for this long has come to rest

function toast(text) {
  write(find("#toast"), text)
  clearTimeout(toast.timer)
  toast.timer = setTimeout(() => write(find("#toast"), ""), 2500)
}

function notify(text) {
  write(find("#notice span"), text)
  find("#notice").hidden = !text
}

// One request is in flight at a time and later values replace waiting ones, so a drag never builds a queue.
function openLine(held) {
  const line = { serial: 0, waiting: [], timer: null, send: null, unanswered: [] }
  const flush = () => {
    if (line.timer !== null || !line.waiting.length || !line.send) return
    const request = { ...line.waiting.shift(), serial: ++line.serial, held: held() }
    line.unanswered.push(request)
    line.send(request)
    line.timer = setTimeout(line.release, PATIENCE_MS)
  }
  line.release = () => {
    clearTimeout(line.timer)
    line.timer = null
    flush()
  }
  line.ask = (kind, value = null) => {
    const [last, edits] = [line.waiting.at(-1), kind == "set" || kind == "slide"]
    clearTimeout(line.resting)
    if (edits && last?.kind == kind) Object.assign(last.value, value)
    else line.waiting.push({ kind, value })
    document.body.dataset.state = "busy"
    if (edits) showWork({ running: true, stopped: false }) // seen only if the answer is slow
    flush()
  }
  return line
}

function showWork({ running, stopped, progress }) {
  const work = find("#work")
  clearTimeout(showWork.timer)
  showWork.since = running ? (showWork.since ?? performance.now()) : null
  const wait = running && work.hidden ? showWork.since + PATIENCE_MS - performance.now() : 0
  if (wait > 0) showWork.timer = setTimeout(() => (work.hidden = false), wait)
  else work.hidden = !running && !stopped
  const bar = work.querySelector("progress")
  progress == null ? bar.removeAttribute("value") : (bar.value = progress)
  bar.hidden = stopped
  write(work.querySelector("span"), stopped ? "Stopped early" : progress == null ? "" : `${Math.round(100 * progress)}%`)
  write(find("#stop"), stopped ? "Run again" : "Stop")
}

function showWords(view) {
  writeProse(find("#sentence"), view.sentence)
  find("#sentence").ariaBusy = view.running || view.draft
  document.body.classList.toggle("draft", view.draft)
  const warnings = find("#warnings")
  if (warnings.textContent != view.warnings.join("")) warnings.replaceChildren(...view.warnings.map((text) => element("li", {}, text)))
  write(find("#pays dd"), view.pays)
  find("#pays").hidden = !view.pays
  view.figures.forEach(({ shown, title, summary }, index) => write(find(`#summary-${index}`), shown ? `${title}. ${summary}` : ""))
  const main = find(".stage [data-pinned]:not([hidden])") ?? find(".stage figure:not([hidden])")
  for (const figure of findAll("figure")) figure.classList.toggle("main", figure == main)
}

function enableArrowKeys(controls) {
  const moves = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowDown: [1, -1], ArrowUp: [1, 1] }
  for (const figure of findAll("[data-drag]")) {
    figure.onkeydown = (event) => {
      const [axis, direction] = moves[event.key] ?? []
      const slider = controls.get(figure.dataset.drag.split(" ")[axis])?.node.querySelector("[type=range]")
      // After a drag with the mouse, the arrows still belong to the steps.
      if (!slider || event.target != figure || figure.clicked) return
      event.preventDefault()
      slider.stepUp(direction * (event.shiftKey ? 10 : 2))
      slider.oninput()
    }
    figure.onpointerdown = () => (figure.clicked = isPresenting())
    figure.onblur = () => (figure.clicked = false)
  }
}

function enableLabMenu() {
  const menu = find("#labs")
  for (const type of ["click", "focusin"]) addEventListener(type, (event) => (menu.open &&= menu.contains(event.target)))
  menu.onkeydown = (event) => {
    if (event.key != "Escape") return
    menu.open = false
    menu.firstElementChild.focus()
  }
}

// With no site to read a lesson on, its link downloads the notebook: on a click, or when the link itself is opened.
function enableLessons(line) {
  const wanted = new URLSearchParams(location.search).get("lesson")
  for (const anchor of findAll("[data-lesson]")) {
    anchor.onclick = (event) => {
      event.preventDefault()
      line.ask("lesson", Number(anchor.dataset.lesson))
    }
    if (anchor.dataset.lesson == wanted) anchor.click()
  }
}

function openLab(setup) {
  const controls = new Map()
  const line = openLine(() => gallery.held)
  const address = openAddress((search) => {
    line.ask("link", search)
    lecture.read(search)
  })
  const set = (values, kind = "set") => {
    address.touch(Object.keys(values).join())
    line.ask(kind, values)
    lecture.edited()
  }
  const jump = (kind, value) => {
    address.touch({})
    line.ask(kind, value)
  }
  const dragged = (figure, point) => {
    const paths = figure.node.dataset.drag.split(" ").slice(0, point.length)
    set(Object.fromEntries(paths.map((path, axis) => [path, String(Number(point[axis].toPrecision(3)))])))
  }
  const nodes = [...findAll("figure")].sort((a, b) => a.id.localeCompare(b.id, "en", { numeric: true }))
  const gallery = new Gallery(nodes, find("#player"), setup.look, { dragged, changed: () => lecture.show() })
  const lecture = openLecture(gallery, address, jump)
  let arranged, noticed, latest, answered

  const show = (view, described, scenes, models) => {
    latest = view
    // The host leaves out the marks that the request it last heard said were held.
    answered = line.unanswered.findLast(({ serial }) => serial <= view.serial) ?? answered
    line.unanswered = line.unanswered.filter(({ serial }) => serial > view.serial)
    gallery.show(scenes, { promised: [answered, ...line.unanswered].flatMap((request) => request?.held ?? []), models })
    showWords(view)
    showWork(view)
    if (noticed != view.notice) notify((noticed = view.notice))
    lecture.hear(view)
    if (view.serial != line.serial) return
    if (!line.waiting.length) {
      if (arranged != described) arrangeControls(controls, JSON.parse((arranged = described)), (path, text, kind) => set({ [path]: text }, kind))
      for (const [path, control] of controls) control.update(view.values[path], view.errors[path])
      if (controls.has("preset")) find("#undo-edits").hidden = !/&(model|payoff)[.=]/.test(view.query)
    }
    const finish = () => {
      if (view.serial != line.serial || latest !== view) return
      if (find("figure[data-kind=chart]:not([hidden], [data-drawn], .one-enlarged > :not(.enlarged), .present .closer > *)")) return afterPaint(finish)
      if (!line.waiting.length) {
        address.write(view.query)
        // A moving slider may be answered with a draft. Once it rests, the study itself is asked for.
        const unrefined = view.draft && view.moving && !view.running
        if (unrefined) line.resting = setTimeout(line.ask, REST_MS, "again")
        document.body.dataset.state = view.running || unrefined ? "running" : "ready"
      }
      line.release()
    }
    afterPaint(finish)
  }

  const connected = (send, view) => {
    // What the last host never answered is asked again. A problem too large for a link is sent as its settings.
    const forgotten = latest && !address.query.includes("&") ? Object.entries(latest.values).filter(([path, text]) => view.values[path] != text) : []
    const restore = forgotten.length ? [{ kind: "set", value: Object.fromEntries(forgotten) }] : []
    const waiting = [...restore, ...line.unanswered, ...line.waiting]
    Object.assign(line, { send, serial: 0, unanswered: [], waiting })
    find("#offline").hidden = true
    queueMicrotask(line.release)
  }
  const lost = () => {
    line.send = null
    document.body.dataset.state = "offline"
    find("#offline").hidden = false
  }

  // For a host that opens another lab in the same document.
  const leave = () => {
    line.send = latest = null
    clearTimeout(address.timer)
    clearTimeout(line.resting)
    gallery.player.pause()
    for (const figure of gallery.figures) figure.scene = null
    document.body.inert = true
  }

  find("#stop").onclick = () => line.ask(latest.stopped ? "again" : "stop")
  for (const button of findAll("[data-action]")) {
    button.onclick = () => {
      jump("action", button.dataset.action)
      lecture.edited()
    }
  }
  enableArrowKeys(controls)
  enableLabMenu()
  enableLessons(line)
  enableSharing(line, address)
  connectHost(setup, { connected, show, deliver, notify, lost, leave, link: () => address.settled() })
  window.isviz = { gallery, get view() { return latest } }
}

find("#notice button").onclick = () => notify("")
for (const button of findAll("[data-look]")) {
  button.onclick = () => {
    const query = new URLSearchParams(location.search)
    const [name, value] = button.dataset.look.split("=")
    button.ariaPressed == "true" ? query.delete(name) : query.set(name, value)
    reopen(`?${query}`)
  }
}
if (find(".stage")) openLab(JSON.parse(find("#setup").textContent))
else document.body.dataset.state = "ready"
