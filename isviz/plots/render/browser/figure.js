// One figure: its title and key, its plots or table, and what the reader does to it.

const LONG_KEY = 6 // entries
const ICONS = {
  read: "M8 1v4M8 11v4M1 8h4M11 8h4M8 4.5a3.5 3.5 0 100 7 3.5 3.5 0 100-7",
  enlarge: "M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4",
}
const iconButton = (icon, name) =>
  element("button", { className: `tool ${icon}`, title: name, innerHTML: `<svg viewBox="0 0 16 16" aria-hidden="true"><path d="${ICONS[icon]}"/></svg>` })
const scaleAt = (node) => parseFloat(getComputedStyle(node).fontSize) / 14 || 1 // a node that is not on the page has no size
const focusNear = (node) => node.getRootNode().activeElement // a component's own root hides it from the document
const put = (node, { left, top }) => Object.assign(node.style, { left: `${left}px`, top: `${top}px` })

class Figure {
  constructor(node, gallery) {
    Object.assign(this, { node, gallery, panes: [], entries: new Map(), hidden: new Set(), grip: null, cursor: null })
    this.title = element("strong")
    this.key = element("div", { className: "key" })
    this.reader = iconButton("read", "Read values: the arrow keys move, and Enter takes the next mark")
    this.enlarger = iconButton("enlarge", "Enlarge (E)")
    this.enlarger.ariaPressed = false
    this.enlarger.onclick = () => gallery.enlarge(gallery.enlarged == this ? null : this)
    this.head = element("div", { className: "head" }, this.title, this.key, element("div", { className: "tools" }, this.reader, this.enlarger))
    this.body = element("div", { className: "body" })
    this.spoken = element("p", { className: "unseen", role: "status" })
    node.prepend(this.head, this.body, this.spoken)
    this.readWithKeys()
    new ResizeObserver(() => requestAnimationFrame(() => this.resized())).observe(node)
  }

  show(scene) {
    this.node.hidden = !scene
    if (!scene) return (this.scene = null)
    if (!this.dragging) this.grip = null
    this.scene = scene
    this.tightened = false
    if (this.node.ariaLabel != (scene.title || "Figure")) {
      write(this.title, scene.title)
      this.node.ariaLabel = scene.title || "Figure"
      this.reader.ariaLabel = `Read values: ${scene.title}`
      this.enlarger.ariaLabel = `Enlarge: ${scene.title}`
    }
    this.reader.hidden = !scene.charts
    this.node.dataset.kind = scene.charts ? "chart" : scene.model ? "model" : "table"
    if (scene.table && scene.table != this.table) this.body.innerHTML = this.table = scene.table // escaped by Python
    if (scene.model) this.embed(this.gallery.models(scene.model))
    scene.charts?.forEach((chart, index) => (this.panes[index] ??= this.newPane(chart)))
    if (scene.charts) this.node.style.setProperty("--height", scene.charts.reduce((sum, chart) => sum + chart.height, 0))
    this.draw()
  }

  close() {
    this.scene = null
    this.view?.remove()
    for (const { plot } of this.panes) plot.close()
  }

  // A figure that has used Bokeh's models in Python is shown as those models.
  async embed(model) {
    if (!model || model === this.model) return
    this.model = model
    const view = await bokehPrivate.buildView(model)
    this.view?.remove()
    this.body.replaceChildren()
    this.panes = []
    Bokeh.index.add((this.view = view))
    view.build(this.body)
  }

  newPane(chart) {
    const [canvas, notes] = [element("div", { className: "canvas" }), element("div", { className: "notes" })]
    const [spot, tip] = [element("div", { className: "spot", hidden: true }), element("div", { className: "tip", hidden: true })]
    const pane = { node: element("div", { className: "pane" }, canvas, notes, spot, tip), notes, spot, tip, layers: [] }
    pane.node.style.flexGrow = chart.height
    this.body.append(pane.node)
    pane.plot = new Plot(canvas, chart, this.gallery.look, () => this.painted())
    this.followPointer(pane, canvas)
    if (chart.camera) enableTurning(this, pane, canvas)
    return pane
  }

  resized() {
    const size = `${this.node.clientWidth} ${(this.scale = scaleAt(this.node))}`
    if (size == this.size) return
    this.size = size
    this.head.style.minHeight = ""
    for (const entry of this.entries.values()) entry.place = null
    this.draw()
  }

  // Shows the marks that the step, the player and the reader's own hiding leave in sight.
  draw() {
    const { scene, gallery } = this
    if (!scene) return
    const reached = (step) => !gallery.step || step <= gallery.step
    const arrivals = scene.charts?.flatMap(({ marks }) => marks.map(({ steps }) => steps[""])) ?? [scene.step ?? 0]
    this.node.classList.toggle("waiting", arrivals.length > 0 && !arrivals.some(reached))
    if (!scene.charts) return
    const every = scene.charts.flatMap((chart) => chart.marks.map(({ key }) => gallery.marks.get(key)))
    // Marks with one label and one look, such as a bundle of runs, share the entry of the first.
    const firstLike = (mark) => mark && every.find(({ label, swatch }) => label == mark.label && swatch == mark.swatch)
    const ownerOf = (mark) => firstLike(mark.label ? mark : every.find((other) => other.label && other.name == mark.partOf))?.id
    this.labelled = []
    scene.charts.forEach((chart, index) => {
      const pane = this.panes[index]
      const layers = chart.marks.filter(({ steps }) => reached(steps[""])).map(({ key, steps }) => {
        const mark = seenBy(pane.camera, gallery.marks.get(key))
        let { columns, values } = rowsAt(mark, gallery.player.now)
        for (const name of Object.keys(steps).filter((name) => name in columns && !reached(steps[name]))) {
          columns = { ...columns, [name]: columns[name].slice().fill(4.5) }
        }
        if (this.grip && mark.partOf == "handle") columns = { ...columns, ...this.grip }
        return { mark, columns, values, pane, owner: ownerOf(mark) }
      })
      this.labelled.push(...layers.filter(({ mark, owner }) => mark.label && mark.id == owner))
      Object.assign(pane, { chart, layers: layers.filter(({ owner }) => !this.hidden.has(owner)) })
      pane.node.classList.toggle("draggable", !!chart.drag)
      pane.plot.show(chart, pane.layers, (this.scale ??= scaleAt(this.node)))
    })
    for (const { mark } of this.labelled) this.entryFor(mark)
    this.painted()
  }

  // Labels are placed after the picture has been painted, and follow a moving one only now and then.
  painted() {
    const pause = this.gallery.player.playing ? 300 : "drawn" in this.node.dataset ? 90 : 0
    this.labelling ??= setTimeout(() => this.label(), pause)
  }

  entryFor(mark) {
    if (!this.entries.has(mark.id)) {
      const node = element("button", { className: "entry", title: "Hide or show this mark", ariaPressed: true }, element("span"), element("span"))
      node.onclick = () => {
        node.ariaPressed = this.hidden.delete(mark.id) || !this.hidden.add(mark.id)
        this.draw()
        this.label()
        this.gallery.looked()
      }
      this.entries.set(mark.id, { node })
    }
    const entry = this.entries.get(mark.id)
    if (entry.swatch != mark.swatch) {
      entry.node.firstChild.innerHTML = entry.swatch = mark.swatch // made by Python
      entry.node.style.setProperty("--hue", mark.constants.line_color ?? mark.constants.fill_color ?? "currentColor")
    }
    write(entry.node.lastChild, mark.label)
    return entry
  }

  label() {
    clearTimeout(this.labelling)
    this.labelling = null
    if (!this.scene?.charts || !this.panes.every((pane) => pane.plot.screen)) return
    const focused = focusNear(this.node)
    const ruler = (Figure.ruler ??= document.createElement("canvas").getContext("2d"))
    const inks = new Map()
    for (const pane of this.panes) {
      const { screen } = pane.plot
      for (const layer of pane.layers) layer.shapes = shapesOf(layer.mark, layer.columns, screen)
      inks.set(pane, new Ink(pane.layers, screen))
    }
    // Single points have the fewest places to choose from, so they choose first.
    const choice = ({ shapes }) => (shapes?.dots.length == 1 ? 0 : shapes?.lines.length ? 1 : 2)
    for (const layer of this.labelled.toSorted((a, b) => choice(a) - choice(b))) {
      const [entry, ink] = [this.entryFor(layer.mark), inks.get(layer.pane)]
      ruler.font = `600 ${13 * ink.scale}px ${this.gallery.look.axis.axis_label_text_font}`
      const size = [ruler.measureText(layer.mark.label).width + 5 * ink.scale, 16 * ink.scale]
      entry.place = this.hidden.has(layer.mark.id) ? null : bestPlace(placesFor(layer, size, ink), ink, layer, entry.place)
      if (entry.place) put(entry.node, entry.place)
    }
    const entries = this.labelled.map(({ mark, pane }) => ({ ...this.entries.get(mark.id), pane }))
    const fill = (parent, nodes) => nodes.every((node, index) => node == parent.children[index]) && nodes.length == parent.children.length || parent.replaceChildren(...nodes)
    fill(this.key, [...new Set(entries.filter(({ place }) => !place).map(({ node }) => node))])
    for (const pane of this.panes) {
      const captions = pane.layers.flatMap((layer) => captionPlaces(layer, inks.get(pane))).map(({ text, place }, index) => {
        const node = ((pane.captions ??= [])[index] ??= element("span", { className: "caption" }))
        write(node, text)
        put(node, { left: (place.left + place.right) / 2, top: place.top })
        return node
      })
      fill(pane.notes, [...new Set(entries.filter((entry) => entry.place && entry.pane == pane).map(({ node }) => node)), ...captions])
    }
    if (focused != focusNear(this.node) && focused?.isConnected) focused.focus({ preventScroll: true })
    const wasLong = this.key.classList.contains("long")
    if (this.key.classList.toggle("long", this.key.children.length >= LONG_KEY) && !wasLong && !this.tightened) {
      this.tightened = true // once for each scene: set closer, the key may need less room than it had
      for (const { head } of this.gallery.figures) head.style.minHeight = ""
    }
    // The heading only ever grows: if the plot followed it back, labels could leave and join the key for ever.
    this.head.style.minHeight = `${this.head.offsetHeight}px`
    this.gallery.alignHeads()
    this.node.dataset.drawn = ""
  }

  sources(pane) {
    const { chart, plot } = pane
    const backdrop = chart.backdrop && this.gallery.marks.get(chart.backdrop)
    const layers = [...pane.layers.toReversed(), ...(backdrop && pane.layers.length ? [{ mark: backdrop, ...rowsAt(backdrop) }] : [])]
    const found = plot.screen ? layers.map((layer) => readable(layer, chart, plot.screen)).filter(Boolean) : []
    return found.sort((a, b) => !a.mark.reads - !b.mark.reads).map((source) => Object.assign(source, { pane }))
  }

  read(found) {
    for (const { spot, tip } of this.panes) spot.hidden = tip.hidden = true
    if (!found) return
    const { pane } = found.source
    const { box } = pane.plot.screen
    const [x, y] = found.source.spot(found.row).map((at, axis) => Math.min(Math.max(at, axis ? box.top : box.left), axis ? box.bottom : box.right))
    write(pane.tip, found.source.text(found.row))
    pane.spot.hidden = pane.tip.hidden = false
    const [width, height, gap] = [pane.tip.offsetWidth, pane.tip.offsetHeight, 12 * pane.plot.scale]
    put(pane.spot, { left: x, top: y })
    put(pane.tip, { left: x + gap + width < box.right ? x + gap : Math.max(x - gap - width, 0), top: y - gap - height > 0 ? y - gap - height : y + gap })
  }

  readWithKeys() {
    const move = (turn, key) => {
      const sources = this.panes.flatMap((pane) => this.sources(pane))
      const rowsOf = (source) => Array.from({ length: source.count }, (_, row) => row).filter(source.inSight)
      const inSight = sources.filter((source) => rowsOf(source).length)
      if (!inSight.length) return
      const index = ((this.cursor?.index ?? 0) + turn) % inSight.length
      const source = inSight[index]
      const { left, right, top, bottom } = source.pane.plot.screen.box
      const start = () => (source.grid && nearestRow([source], (left + right) / 2, (top + bottom) / 2, 99)?.row) || rowsOf(source)[0]
      const row = this.cursor && key ? nextRow(source, Math.min(this.cursor.row, source.count - 1), key) : start()
      this.cursor = { index, row }
      this.read({ source, row })
      write(this.spoken, source.text(row))
    }
    const leave = () => this.read((this.cursor = null))
    this.reader.onclick = () => move(this.cursor ? 1 : 0)
    this.reader.onblur = leave
    this.reader.onkeydown = (event) => {
      if (event.key == "Escape" && this.cursor) leave()
      else if (event.key.startsWith("Arrow")) move(0, event.key)
      else return
      event.preventDefault()
      event.stopPropagation()
    }
  }

  followPointer(pane, canvas) {
    const pixel = (event) => {
      const { left, top } = canvas.getBoundingClientRect()
      return [event.clientX - left, event.clientY - top]
    }
    const drag = (event) => {
      const [x, y] = pane.plot.screen.back(...pixel(event))
      // The handle follows the hand at once, and the rest of the picture as it is computed.
      this.grip = pane.chart.drag == "x" ? { x: [x] } : { x: [x], y: [y] }
      this.gallery.dragged(this, Object.values(this.grip).flat())
      this.draw()
    }
    const canDrag = (event) => pane.chart.drag && this.node.dataset.drag && !event.button && pane.plot.screen
    canvas.addEventListener("pointerdown", (event) => {
      this.dragging = canDrag(event) && isWithin(pane.plot.screen.box, ...pixel(event))
      if (!this.dragging) return
      canvas.setPointerCapture(event.pointerId)
      this.read(null)
      if (event.pointerType != "touch") drag(event) // a touch may be the start of a scroll
    }, true)
    // On the whole pane, so that values can be read under a label too.
    pane.node.addEventListener("pointermove", (event) => {
      const { screen } = pane.plot
      if (this.dragging) drag(event)
      else if (screen && !pane.held) this.read(isWithin(screen.box, ...pixel(event)) && nearestRow(this.sources(pane), ...pixel(event), screen.scale))
    }, true)
    canvas.addEventListener("pointerup", (event) => {
      if (event.pointerType == "touch" && pane.plot.screen) {
        this.dragging ? drag(event) : this.read(nearestRow(this.sources(pane), ...pixel(event), 2 * pane.plot.scale))
      }
      this.dragging = false
    }, true)
    canvas.addEventListener("pointercancel", () => (this.dragging = false), true)
    pane.node.onpointerleave = (event) => event.pointerType == "touch" || this.read(null)
  }
}
