// One picture of the study's map, which can be shaded, zoomed and moved. A click chooses a region.
function svgElement(tag, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// Boxes are `[x, y, width, height]`, in the map's units.
function boxAround(boxes) {
  const [x, y] = [0, 1].map((axis) => Math.min(...boxes.map((box) => box[axis])));
  const [right, bottom] = [0, 1].map((axis) => Math.max(...boxes.map((box) => box[axis] + box[axis + 2])));
  return [x, y, right - x, bottom - y];
}

class MapView {
  static MOST_ZOOM = 400;
  static DRAG_PIXELS = 5;

  constructor(label) {
    const { frames, shapes, spare } = DATA.map;
    this.whole = boxAround(frames);
    this.paths = new Map(shapes.map(([code, d]) => [code, svgElement("path", { d, "data-code": code })]));
    this.points = new Map(shapes.map(([code, , x, y]) => [code, [x, y]]));
    this.outline = svgElement("path", { class: "outline" });
    this.overlay = svgElement("g", { class: "arrows" });
    this.svg = svgElement("svg", { tabindex: 0, role: "img", "aria-label": `${label}. Plus and minus zoom, and the arrow keys move it.` },
      ...frames.slice(1).map(([x, y, width, height]) => svgElement("rect", { x, y, width, height })),
      svgElement("path", { class: "spare", d: spare }), svgElement("g", { class: "shapes" }, ...this.paths.values()),
      this.outline, this.overlay);
    this.svg.style.aspectRatio = Math.min(Math.max(this.whole[2] / this.whole[3], 0.9), 1.4);
    this.tip = element("div", { className: "map-tip", hidden: true });
    const button = (text, title, onclick) => element("button", { type: "button", title, ariaLabel: title, onclick }, text);
    this.buttons = element("div", { className: "map-zoom" }, button("+", "Zoom in", () => this.zoom(2)),
      button("−", "Zoom out", () => this.zoom(0.5)), button("Whole map", "Whole map", () => this.look(this.whole)));
    this.node = element("div", { className: "map-view" }, this.svg, this.tip);
    this.arrows = [];
    this.look(this.whole);
    this.listen();
    new ResizeObserver(() => this.drawArrows()).observe(this.node);
  }

  // `colourOf` and `describe` take a region's code. Each arrow is `{ origin, destination, weight, colour }`.
  paint({ colourOf, describe, chosen, arrows = [] }) {
    for (const [code, path] of this.paths) path.setAttribute("fill", colourOf(code));
    this.outline.setAttribute("d", chosen.map((code) => this.paths.get(code)?.getAttribute("d") ?? "").join(""));
    this.outline.classList.toggle("several", chosen.length > 1);
    Object.assign(this, { describe, arrows });
    this.tip.hidden = true;
    this.drawArrows();
  }

  // Shows these regions with `room` times their extent, when they are not those that it last closed in on.
  closeIn(codes, room) {
    if (this.subject === (this.subject = codes.join("\0"))) return;
    const boxes = codes.filter((code) => this.paths.has(code)).map((code) => this.paths.get(code).getBBox());
    const [x, y, width, height] = boxes.length ? boxAround(boxes.map((box) => [box.x, box.y, box.width, box.height])) : this.whole;
    const side = room * Math.max(width, height);
    const isWorthIt = side < 0.6 * Math.max(this.whole[2], this.whole[3]);
    this.look(isWorthIt ? [x + (width - side) / 2, y + (height - side) / 2, side, side] : this.whole);
  }

  look(box) {
    this.box = box;
    this.svg.setAttribute("viewBox", box.join(" "));
    // A finger scrolls the page, until the reader zooms in.
    if (box === this.whole) this.svg.classList.remove("held");
    this.drawArrows();
  }

  zoom(factor, [atX, atY] = [this.box[0] + this.box[2] / 2, this.box[1] + this.box[3] / 2]) {
    const [x, y, width, height] = this.box;
    if (factor > 1 && width / factor < this.whole[2] / MapView.MOST_ZOOM) return;
    if (width / factor >= this.whole[2] && height / factor >= this.whole[3]) return this.look(this.whole);
    this.svg.classList.add("held");
    this.look([atX - (atX - x) / factor, atY - (atY - y) / factor, width / factor, height / factor]);
  }

  // Moves the view by so many pixels, but keeps its middle on the map.
  move(right, down) {
    if (this.box === this.whole) return;
    const [x, y, width, height] = this.box;
    const within = (start, size, most) => Math.min(Math.max(start, -size / 2), most - size / 2);
    this.look([within(x + right * this.pixel, width, this.whole[2]), within(y + down * this.pixel, height, this.whole[3]), width, height]);
  }

  // The size of a pixel in the map's units.
  get pixel() {
    return Math.max(this.box[2] / (this.svg.clientWidth || 600), this.box[3] / (this.svg.clientHeight || 600));
  }

  // Every arrow bends to its right, so that the two directions of a route lie apart. Its width follows its weight.
  drawArrows() {
    const drawable = this.arrows.filter(({ origin, destination }) => this.points.has(origin) && this.points.has(destination));
    const pixel = drawable.length && this.pixel;
    this.overlay.replaceChildren(...drawable.map(({ origin, destination, weight, colour }) => {
      const [[x0, y0], [x1, y1]] = [this.points.get(origin), this.points.get(destination)];
      const [bendX, bendY] = [(x0 + x1) / 2 - 0.2 * (y1 - y0), (y0 + y1) / 2 + 0.2 * (x1 - x0)];
      const reach = Math.hypot(x1 - bendX, y1 - bendY) || 1;
      const width = (1 + 6 * weight) * pixel;
      const head = Math.min(5 * pixel + 1.5 * width, 0.8 * reach);
      const [dx, dy] = [(head * (x1 - bendX)) / reach, (head * (y1 - bendY)) / reach];
      const [x, y] = [x1 - dx, y1 - dy];
      const d = `M${x0} ${y0}Q${bendX} ${bendY} ${x} ${y}`;
      return svgElement("g", {},
        svgElement("path", { d, fill: "none", stroke: "#fff", "stroke-width": width + 1.5 * pixel }),
        svgElement("path", { d, fill: "none", stroke: colour, "stroke-width": width }),
        svgElement("path", { d: `M${x1} ${y1}L${x - dy / 2} ${y + dx / 2}l${dy} ${-dx}z`, fill: colour, stroke: "#fff", "stroke-width": pixel / 2 }));
    }));
  }

  listen() {
    const { svg, tip } = this;
    let [pressed, isDragged] = [null, false];
    svg.onpointerdown = (event) => void ([pressed, isDragged] = [[event.clientX, event.clientY], false]);
    svg.onpointerleave = () => void ([pressed, tip.hidden] = [null, true]);
    svg.onpointermove = (event) => {
      if (!(pressed && event.buttons)) return this.showTip(event);
      const step = [pressed[0] - event.clientX, pressed[1] - event.clientY];
      isDragged ||= Math.hypot(...step) > MapView.DRAG_PIXELS;
      if (!isDragged) return;
      [pressed, tip.hidden] = [[event.clientX, event.clientY], true];
      this.move(...step);
    };
    svg.onclick = ({ target }) => {
      if (!isDragged && target.dataset.code !== undefined) choose({ region: target.dataset.code });
    };
    svg.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8, [x, y]);
    }, { passive: false });
    svg.onkeydown = (event) => {
      const step = { ArrowLeft: [-60, 0], ArrowRight: [60, 0], ArrowUp: [0, -60], ArrowDown: [0, 60] }[event.key];
      const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
      if (!(step || factor) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      if (step) this.move(...step);
      else this.zoom(factor);
    };
  }

  showTip({ target, clientX, clientY }) {
    const { code } = target.dataset;
    this.tip.hidden = code === undefined;
    if (this.tip.hidden) return;
    this.tip.replaceChildren(element("strong", {}, nameOf(code)), this.describe(code));
    const { left, top, width } = this.node.getBoundingClientRect();
    this.tip.style.left = `${Math.max(0, Math.min(clientX - left + 12, width - this.tip.offsetWidth))}px`;
    this.tip.style.top = `${clientY - top + 16}px`;
  }
}
