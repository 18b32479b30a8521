const CORNERS = {
  diamond: [[0, -1.25], [1.25, 0], [0, 1.25], [-1.25, 0]],
  square: [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
  up: [[0, -1.3], [1.2, 0.9], [-1.2, 0.9]],
  down: [[0, 1.3], [1.2, -0.9], [-1.2, -0.9]],
};
const STREAM = "#3f86c0";
const INK = "#1d2529";

/** An element with properties and children. Strings become text, never markup. */
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Paths arrive as steps from point to point. */
function toPath(paths) {
  const path = new Path2D();
  path.box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const steps of paths) {
    for (let index = 0, x = 0, y = 0; index < steps.length; index += 2) {
      x += steps[index];
      y += steps[index + 1];
      if (index) path.lineTo(x, y); else path.moveTo(x, y);
      path.box = [Math.min(path.box[0], x), Math.min(path.box[1], y), Math.max(path.box[2], x), Math.max(path.box[3], y)];
    }
  }
  return path;
}

function drawMarker(pen, [x, y], shape, radius, colour) {
  pen.beginPath();
  if (shape === "cross") {
    for (const sign of [1, -1]) {
      pen.moveTo(x - radius, y - sign * radius);
      pen.lineTo(x + radius, y + sign * radius);
    }
  } else if (CORNERS[shape]) {
    for (const [dx, dy] of CORNERS[shape]) pen.lineTo(x + dx * radius, y + dy * radius);
    pen.closePath();
  } else {
    pen.arc(x, y, radius, 0, 2 * Math.PI);
  }
  const open = shape === "cross" || shape === "ring";
  Object.assign(pen, { strokeStyle: "#fff", fillStyle: colour, lineWidth: radius * (open ? 0.9 : 0.5) }).stroke();
  if (open) Object.assign(pen, { strokeStyle: colour, lineWidth: radius * 0.45 }).stroke(); else pen.fill();
}

/** A small picture of a marker, a `line` or a `tint`. */
function legendKey(shape, colour) {
  const key = element("canvas", { className: "key", width: 36, height: 32 });
  const pen = Object.assign(key.getContext("2d"), { fillStyle: colour });
  if (shape === "line") pen.fillRect(2, 14, 32, 4);
  else if (shape === "tint") Object.assign(pen, { globalAlpha: 0.55 }).fillRect(4, 4, 28, 24);
  else drawMarker(pen, [18, 16], shape, 9, colour);
  return key;
}

class Atlas {
  /** `onPick` hears the index of a clicked site, or null. */
  constructor(scene, relief, names, onPick) {
    Object.assign(this, { scene, names, onPick, picked: null, shown: null, hidden: new Set(), outlines: new Map() });
    this.canvas = document.getElementById("map");
    this.pen = this.canvas.getContext("2d");
    this.territory = toPath(scene.territory);
    this.streams = scene.streams.map(toPath);
    this.themes = scene.themes.map(theme => ({ ...theme, rings: toPath(theme.figure.rings), lines: toPath(theme.figure.lines) }));
    this.byRank = scene.marks.map((_, site) => site).sort((a, b) => (scene.marks[a].rank ?? 1e9) - (scene.marks[b].rank ?? 1e9));
    if (relief) this.relief = { corners: relief[0], image: element("img", { src: relief[1], onload: () => this.redraw() }) };
    this.buildLegend();
    this.listen();
    new ResizeObserver(() => (this.moved ? this.redraw() : this.home())).observe(this.canvas);
    this.home();
  }

  buildLegend() {
    const { groups, marks, streams } = this.scene;
    const entries = [
      ...groups.map(group => [group, `${group.name} (${group.count})`, group.marker, group.colour]),
      marks.some(mark => mark.group && mark.rings.length) && ["rejected basins", "rejected basins", "line", "#b9a08c"],
      marks.some(mark => mark.from) && ["stations", "station or given outlet", "ring", INK],
      ["territory", "territory", "line", INK],
      streams.length && ["streams", "streams", "line", STREAM],
      this.relief && ["relief", "relief", "tint", "#999"],
      ...this.themes.map(theme => [theme, theme.name, theme.filled ? "tint" : theme.figure.points.length ? theme.marker : "line", theme.colour]),
    ];
    this.hidden.add("rejected basins");
    for (const [layer, name, shape, colour] of entries.filter(Boolean)) {
      const box = element("input", { type: "checkbox", checked: !this.hidden.has(layer) });
      box.onchange = () => {
        this.hidden[box.checked ? "delete" : "add"](layer);
        this.redraw();
      };
      document.getElementById("legend").append(element("label", {}, box, legendKey(shape, colour), name));
    }
  }

  listen() {
    const { canvas } = this;
    const fingers = new Map();
    let travelled = 0;
    canvas.onpointerdown = event => {
      canvas.setPointerCapture(event.pointerId);
      fingers.set(event.pointerId, [event.offsetX, event.offsetY]);
      travelled = 0;
    };
    canvas.onpointermove = event => {
      const [now, before] = [[event.offsetX, event.offsetY], fingers.get(event.pointerId)];
      if (!before) {
        const site = this.markerAt(now);
        canvas.title = site === null ? "" : this.names[site];
        canvas.style.cursor = site === null ? "" : "pointer";
        return;
      }
      const gap = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
      const other = [...fingers.values()].find(finger => finger !== before);
      if (other) this.zoom(gap(now, other) / (gap(before, other) || 1), other);
      else this.pan(now[0] - before[0], now[1] - before[1]);
      travelled += gap(now, before);
      fingers.set(event.pointerId, now);
    };
    canvas.onpointerup = canvas.onpointercancel = event => {
      fingers.delete(event.pointerId);
      const at = [event.offsetX, event.offsetY];
      if (travelled < 5 && event.type === "pointerup") this.onPick(this.markerAt(at) ?? this.basinAt(at));
    };
    canvas.addEventListener("wheel", event => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), [event.offsetX, event.offsetY]);
    }, { passive: false });
    const moves = {
      ArrowLeft: () => this.pan(60, 0), ArrowRight: () => this.pan(-60, 0), ArrowUp: () => this.pan(0, 60), ArrowDown: () => this.pan(0, -60),
      "+": () => this.zoom(1.6), "=": () => this.zoom(1.6), "-": () => this.zoom(1 / 1.6), 0: () => this.home(),
    };
    canvas.onkeydown = event => {
      if (event.ctrlKey || event.metaKey || !moves[event.key]) return;
      event.preventDefault();
      moves[event.key]();
    };
    for (const [id, key] of [["zoom-in", "+"], ["zoom-out", "-"], ["zoom-home", 0]]) document.getElementById(id).onclick = moves[key];
  }

  get size() { return [this.canvas.clientWidth, this.canvas.clientHeight]; }
  toScreen(at) { return [at[0] * this.scale + this.origin[0], at[1] * this.scale + this.origin[1]]; }
  isShown(site) { return !this.hidden.has(this.scene.groups[this.scene.marks[site].group]) && (!this.shown || this.shown.has(site)); }

  outline(site) {
    if (!this.outlines.has(site)) this.outlines.set(site, toPath(this.scene.marks[site].rings));
    return this.outlines.get(site);
  }

  fit([left, top, right, bottom], share) {
    const [width, height] = this.size;
    this.scale = Math.min(share * Math.min(width / (right - left), height / (bottom - top)), 2);
    this.origin = [(width - (left + right) * this.scale) / 2, (height - (top + bottom) * this.scale) / 2];
    this.redraw();
  }

  home() {
    this.moved = false;
    this.fit([0, 0, ...this.scene.size], 1);
  }

  pan(dx, dy) {
    this.moved = true;
    this.origin = [this.origin[0] + dx, this.origin[1] + dy];
    this.redraw();
  }

  zoom(factor, [x, y] = this.size.map(side => side / 2)) {
    const change = Math.min(Math.max(this.scale * factor, 3e-4), 2) / this.scale;
    this.scale *= change;
    this.pan((this.origin[0] - x) * (change - 1), (this.origin[1] - y) * (change - 1));
  }

  /** Marks a site, and brings it into view if asked. */
  pick(site, reveal) {
    this.picked = site;
    if (site !== null && reveal) {
      const [x, y] = this.scene.marks[site].at;
      const { box } = this.outline(site);
      this.moved = true;
      this.fit([Math.min(box[0], x - 4000), Math.min(box[1], y - 4000), Math.max(box[2], x + 4000), Math.max(box[3], y + 4000)], 0.5);
    }
    this.redraw();
  }

  markerAt([x, y]) {
    let [found, least] = [null, 10];
    for (const site of this.byRank) {
      const at = this.toScreen(this.scene.marks[site].at);
      const gap = Math.hypot(at[0] - x, at[1] - y);
      if (gap < least && this.isShown(site)) [found, least] = [site, gap];
    }
    return found;
  }

  /** The smallest selected basin under a point. */
  basinAt(point) {
    const [x, y] = point.map((value, axis) => (value - this.origin[axis]) / this.scale);
    const width = site => this.outline(site).box[2] - this.outline(site).box[0];
    this.pen.resetTransform();
    const holds = site => !this.scene.marks[site].group && this.isShown(site) && this.pen.isPointInPath(this.outline(site), x, y, "evenodd");
    return this.byRank.filter(holds).sort((a, b) => width(a) - width(b))[0] ?? null;
  }

  redraw() {
    this.pending ||= requestAnimationFrame(() => {
      this.pending = 0;
      const [ratio, [width, height]] = [devicePixelRatio, this.size];
      if (!width || !height || matchMedia("print").matches) return;
      Object.assign(this.canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
      const inView = site => {
        const mark = this.scene.marks[site];
        const box = mark.group || !mark.rings.length ? [...mark.at, ...mark.at] : this.outline(site).box;
        const [low, high] = [this.toScreen(box), this.toScreen(box.slice(2))];
        return high[0] > -20 && high[1] > -20 && low[0] < width + 20 && low[1] < height + 20;
      };
      const sites = this.byRank.filter(site => this.isShown(site) && inView(site));
      const crowding = Math.min(Math.max((250 / (sites.length || 1)) ** 0.3, 0.45), 1);
      this.pen.setTransform(ratio * this.scale, 0, 0, ratio * this.scale, ratio * this.origin[0], ratio * this.origin[1]);
      this.drawGround();
      this.drawBasins(sites, crowding);
      this.pen.setTransform(ratio, 0, 0, ratio, 0, 0);
      this.drawPoints(sites, crowding);
      this.drawScale();
    });
  }

  stroke(path, colour, pixels, alpha = 1) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: pixels / this.scale, globalAlpha: alpha, lineJoin: "round" }).stroke(path);
  }

  tint(path, colour, alpha) {
    Object.assign(this.pen, { fillStyle: colour, globalAlpha: alpha }).fill(path, "evenodd");
  }

  drawGround() {
    const { pen, relief, hidden } = this;
    if (relief?.image.complete && !hidden.has("relief")) {
      const [[left, top], [right, bottom]] = relief.corners;
      pen.drawImage(relief.image, left, top, right - left, bottom - top);
    }
    const themes = this.themes.filter(theme => !hidden.has(theme));
    for (const theme of themes.filter(theme => theme.filled)) this.tint(theme.rings, theme.colour, 0.26);
    // Smaller streams appear as the view closes in.
    const widest = Math.min(1.9 * (this.scale / 0.008) ** 0.4, 4.5);
    this.streams.forEach((path, order) => {
      const pixels = widest * 0.68 ** (this.streams.length - 1 - order);
      if (pixels > 0.36 && !hidden.has("streams")) this.stroke(path, STREAM, pixels, 0.9);
    });
    for (const theme of themes.filter(theme => !theme.filled)) for (const path of [theme.lines, theme.rings]) this.stroke(path, theme.colour, 1, 0.9);
    pen.setLineDash([6 / this.scale, 5 / this.scale]);
    if (!hidden.has("territory")) this.stroke(this.territory, INK, 1.2);
    pen.setLineDash([]);
  }

  drawBasins(sites, crowding) {
    const { marks, groups } = this.scene;
    const selected = sites.filter(site => !marks[site].group);
    if (!this.hidden.has("rejected basins")) {
      for (const site of sites.filter(site => marks[site].group)) this.stroke(this.outline(site), groups[marks[site].group].colour, 1, 0.7);
    }
    for (const site of selected) {
      if (selected.length <= 300) this.tint(this.outline(site), groups[0].colour, 0.2);
      this.stroke(this.outline(site), groups[0].colour, selected.length <= 300 ? 1.7 : crowding);
    }
    if (this.picked !== null) {
      this.tint(this.outline(this.picked), "#f0e442", 0.35);
      this.stroke(this.outline(this.picked), INK, 2);
    }
    this.pen.globalAlpha = 1;
  }

  drawPoints(sites, crowding) {
    const { pen, scene: { marks, groups } } = this;
    for (const site of this.hidden.has("stations") ? [] : sites.filter(site => marks[site].from)) {
      const [from, to] = [this.toScreen(marks[site].from), this.toScreen(marks[site].at)];
      if (Math.hypot(from[0] - to[0], from[1] - to[1]) < 4) continue;
      pen.beginPath();
      pen.moveTo(...from);
      pen.lineTo(...to);
      Object.assign(pen, { strokeStyle: INK, lineWidth: 1 }).stroke();
      drawMarker(pen, from, "ring", 3.5, INK);
    }
    const themes = this.themes.filter(theme => !this.hidden.has(theme));
    for (const site of [...sites].reverse()) {
      const { marker, colour } = groups[marks[site].group];
      drawMarker(pen, this.toScreen(marks[site].at), marker, crowding * (marks[site].group ? 3.6 : 5), colour);
    }
    for (const theme of themes) for (const at of theme.figure.points) drawMarker(pen, this.toScreen(at), theme.marker, 4.5, theme.colour);
    if (this.picked !== null) drawMarker(pen, this.toScreen(marks[this.picked].at), "ring", 8, INK);

    const placed = [];
    const [width, height] = this.size;
    const label = ([x, y], text, colour, font) => {
      if (x < 0 || y < 0 || x > width || y > height || placed.length > 200) return;
      const half = Object.assign(pen, { font: `${font} system-ui, sans-serif` }).measureText(text).width / 2 + 4;
      if (placed.some(other => Math.abs(other[0] - x) < half + other[2] && Math.abs(other[1] - y) < 16)) return;
      placed.push([x, y, half]);
      Object.assign(pen, { textAlign: "center", textBaseline: "middle", strokeStyle: "#fff", lineWidth: 3.5, fillStyle: colour }).strokeText(text, x, y);
      pen.fillText(text, x, y);
    };
    for (const site of sites.filter(site => !marks[site].group).slice(0, 400)) {
      const [{ box }, [x, y]] = [this.outline(site), this.toScreen(marks[site].middle)];
      const roomy = (box[2] - box[0]) * this.scale > 6 * this.names[site].length + 30 || sites.length < 12;
      label([x, marks[site].rings.length ? y : y - 14], `${marks[site].rank}${roomy ? ` · ${this.names[site]}` : ""}`, "#00402f", "600 12px");
    }
    for (const theme of themes) for (const [at, text] of theme.figure.labels) label(this.toScreen(at), text, theme.colour, "italic 11px");
  }

  drawScale() {
    const pixelM = this.scene.unit_m / this.scale;
    const power = 10 ** Math.floor(Math.log10(140 * pixelM));
    const lengthM = [5, 2, 1].map(digit => digit * power).find(length => length <= 140 * pixelM);
    const bar = Object.assign(document.getElementById("scale"), { textContent: lengthM >= 1000 ? `${lengthM / 1000} km` : `${lengthM} m` });
    bar.style.width = `${lengthM / pixelM}px`;
  }
}
