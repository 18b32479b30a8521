// The map: its layers, its legend, and the sites that can be picked on it.

/** With more selected basins than this in view, only their outlines are drawn. */
const MOST_TINTED = 300;
const MOST_LABELS = 200;
/** `choices.switched` lists the layers that the user has switched the other way. */
const OFF_AT_FIRST = ["rejected basins"];

class SiteMap {
  /** `onPick` is called with the site that was clicked, or with null. `onMove` is called when the view changes. */
  constructor(choices, { onPick, onMove, hooks }) {
    this.choices = choices;
    this.onMove = onMove;
    this.ground = null;
    this.sites = [];
    this.picked = null;
    /** The sites that pass the table's filter. */
    this.listed = new Set();
    /** The colours of a column, or null for those of the decisions. */
    this.colours = null;
    /** The basin of a stream that was clicked, and where on the screen an outlet is being dragged. */
    this.probe = null;
    this.dragged = null;
    this.isRedrawPending = false;

    this.canvas = document.getElementById("map");
    this.pen = this.canvas.getContext("2d");
    this.view = new Viewport(this.canvas, {
      onChange: () => {
        this.redraw();
        onMove();
      },
      onHover: point => this.hover(point),
      onClick: point => {
        // A second click in the picked basin reaches the stream beneath it.
        const basin = this.basinAt(point);
        const site = this.markerAt(point) ?? (basin === this.picked ? null : basin);
        onPick(site);
        if (!site) {
          hooks.onPickNothing(this.view.toMap(point));
        }
      },
      grab: point => this.grab(point, hooks),
    });
  }

  /** `position` is one that this map gave, or null for the first view. */
  setGround(ground, position) {
    this.ground = ground;
    this.territory = toPath(ground.territory);
    this.hasTerritory = ground.territory.length > 0;
    this.streams = ground.streams.map(toPath);
    this.themes = ground.themes.map(theme => ({
      ...theme,
      rings: toPath(theme.figure.rings),
      lines: toPath(theme.figure.lines),
    }));
    const [corners, url] = ground.relief ?? [];
    this.relief = url ? { corners, image: element("img", { src: url, onload: () => this.redraw() }) } : null;
    this.view.homeSize = ground.size;
    if (position) {
      const { origin, scale } = ground.atlas;
      const [x, y, pixelM] = position;
      this.view.centre([(x - origin[0]) * scale[0], (origin[1] - y) * scale[1]], ground.unit_m / pixelM);
    } else {
      this.view.home();
    }
  }

  /** The middle of the view in the campaign's CRS, and the metres in a pixel. It is null at the first view. */
  get position() {
    if (!this.ground || this.view.isHome) {
      return null;
    }
    const { origin, scale } = this.ground.atlas;
    const [x, y] = this.view.toMap([this.view.width / 2, this.view.height / 2]);
    return [origin[0] + x / scale[0], origin[1] - y / scale[1], this.ground.unit_m / this.view.scale];
  }

  setSites(sites, groups) {
    this.sites = [...sites].sort((a, b) => (a.mark.rank ?? 1e9) - (b.mark.rank ?? 1e9) || b.isSelected - a.isSelected);
    this.sitesByRow = sites;
    this.groups = groups;
    this.hasNestedBasins = sites.some(site => site.mark.is_nested);
    this.outlines = new Map();
  }

  colourBy(colours) {
    this.colours = colours;
    this.buildLegend();
    this.redraw();
  }

  colourOf(site) {
    return this.colours?.colourOf(site) ?? site.group.colour;
  }

  showProbe(stream) {
    this.probe = { at: stream.at, outline: toPath(stream.rings) };
    this.redraw();
  }

  grab(point, hooks) {
    const site = this.picked;
    if (!site || !hooks.mayDrag(site) || distance(this.view.toScreen(site.mark.at), point) > 12) {
      return null;
    }
    const move = to => {
      this.dragged = to;
      this.redraw();
    };
    const drop = to => {
      move(null);
      hooks.onDrop(site, this.view.toMap(to));
    };
    return { move, drop };
  }

  buildLegend() {
    const entry = ([text, colour]) => element("span", { className: "swatch" }, legendKey("circle", colour), text);
    const scale = this.colours ? [element("strong", {}, `${this.colours.title}:`), ...this.colours.entries.map(entry)] : [];
    document.getElementById("legend").replaceChildren(...scale);
    for (const group of this.groups) {
      this.addToLegend(group.name, `${group.name} (${group.count})`, group.marker, this.colours ? "#5b676d" : group.colour);
    }
    if (this.sites.some(site => !site.isSelected && site.hasOutline)) {
      this.addToLegend("rejected basins", "rejected basins", "line", "#b9a08c");
    }
    if (this.sites.some(site => site.mark.from)) {
      this.addToLegend("stations", "station or given outlet", "ring", INK);
    }
    if (this.hasTerritory) {
      this.addToLegend("territory", "territory", "line", INK);
    }
    if (this.streams.length > 0) {
      this.addToLegend("streams", "streams", "line", STREAM);
    }
    if (this.relief) {
      this.addToLegend("relief", "relief", "tint", "#999");
    }
    for (const theme of this.themes) {
      const unfilledSymbol = theme.figure.points.length > 0 ? theme.marker : "line";
      this.addToLegend(`layer ${theme.name}`, theme.name, theme.filled ? "tint" : unfilledSymbol, theme.colour);
    }
  }

  addToLegend(layer, name, symbol, colour) {
    const checkbox = element("input", { type: "checkbox", checked: this.isOn(layer) });
    checkbox.onchange = () => {
      const others = this.choices.switched.filter(other => other !== layer);
      this.choices.switched = checkbox.checked === OFF_AT_FIRST.includes(layer) ? [...others, layer] : others;
      this.redraw();
      this.onMove();
    };
    document.getElementById("legend").append(element("label", {}, checkbox, legendKey(symbol, colour), name));
  }

  isOn(layer) {
    return this.choices.switched.includes(layer) === OFF_AT_FIRST.includes(layer);
  }

  isShown(site) {
    return this.isOn(site.group.name) && this.listed.has(site);
  }

  showOnly(sites) {
    this.listed = new Set(sites);
    this.hasAllSelected = this.sites.every(site => !site.isSelected || this.listed.has(site));
    this.redraw();
  }

  /** An outline is made the first time that it is needed. */
  outline(site) {
    if (!this.outlines.has(site)) {
      this.outlines.set(site, toPath(site.mark.rings));
    }
    return this.outlines.get(site);
  }

  /** Highlights a site, or none if it is null. */
  highlight(site) {
    this.picked = site;
    this.probe = null;
    this.redraw();
  }

  zoomTo(site) {
    const margin = 4000;
    const [x, y] = site.mark.at;
    const basin = this.outline(site).box;
    const box = {
      left: Math.min(basin.left, x - margin),
      top: Math.min(basin.top, y - margin),
      right: Math.max(basin.right, x + margin),
      bottom: Math.max(basin.bottom, y + margin),
    };
    this.view.fit(box, 0.5);
  }

  hover(point) {
    const site = this.markerAt(point);
    this.canvas.title = site ? site.name : "";
    this.canvas.style.cursor = site ? "pointer" : "";
    const degrees = this.ground && degreesAt(this.ground.atlas, this.view.toMap(point));
    document.getElementById("cursor").textContent = degrees ? formatPlace(degrees) : "";
  }

  /** The site whose marker is nearest to a point of the screen, within 10 pixels. */
  markerAt(point) {
    let nearest = null;
    let leastGap = 10;
    for (const site of this.sites) {
      const gap = distance(this.view.toScreen(site.mark.at), point);
      if (gap < leastGap && this.isShown(site)) {
        nearest = site;
        leastGap = gap;
      }
    }
    return nearest;
  }

  /** The narrowest selected basin under a point of the screen. */
  basinAt(point) {
    const [x, y] = this.view.toMap(point);
    const width = site => this.outline(site).box.right - this.outline(site).box.left;
    const isUnder = site => this.pen.isPointInPath(this.outline(site), x, y, "evenodd");
    this.pen.resetTransform();
    const basins = this.sites.filter(site => site.isSelected && this.isShown(site) && isUnder(site));
    return basins.sort((a, b) => width(a) - width(b))[0] ?? null;
  }

  isInView(site) {
    if ((site.isSelected || site.isExisting) && site.hasOutline) {
      return this.view.shows(this.outline(site).box);
    }
    const [x, y] = site.mark.at;
    return this.view.shows({ left: x, top: y, right: x, bottom: y });
  }

  /** Draws at the next frame, however often it is called before then. */
  redraw() {
    if (this.isRedrawPending) {
      return;
    }
    this.isRedrawPending = true;
    requestAnimationFrame(() => {
      this.isRedrawPending = false;
      this.draw();
    });
  }

  draw() {
    const { width, height, scale, origin } = this.view;
    if (!this.ground || width === 0 || height === 0 || matchMedia("print").matches) {
      return;
    }
    const ratio = devicePixelRatio;
    this.canvas.width = Math.round(width * ratio);
    this.canvas.height = Math.round(height * ratio);
    const sites = this.sites.filter(site => this.isShown(site) && this.isInView(site));
    // Symbols shrink when many sites are in view.
    const symbolScale = clamp((250 / (sites.length || 1)) ** 0.3, 0.45, 1);

    this.pen.setTransform(ratio * scale, 0, 0, ratio * scale, ratio * origin[0], ratio * origin[1]);
    this.drawGround();
    this.drawBasins(sites, symbolScale);

    this.pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.pen.globalAlpha = 1;
    if (this.isOn("stations")) {
      this.drawStations(sites);
    }
    drawDonorLines(this.pen, point => this.view.toScreen(point), this.picked, this.sitesByRow);
    this.drawMarkers(sites, symbolScale);
    this.drawLabels(sites);
    this.drawScaleBar();
    drawFrame(this.pen, this.view, this.ground.atlas);
    drawLocator(document.getElementById("locator"), this);
  }

  stroke(path, colour, pixels, opacity = 1) {
    this.pen.strokeStyle = colour;
    this.pen.lineWidth = pixels / this.view.scale;
    this.pen.lineJoin = "round";
    this.pen.globalAlpha = opacity;
    this.pen.stroke(path);
  }

  tint(path, colour, opacity) {
    this.pen.fillStyle = colour;
    this.pen.globalAlpha = opacity;
    this.pen.fill(path, "evenodd");
  }

  get shownThemes() {
    return this.themes.filter(theme => this.isOn(`layer ${theme.name}`));
  }

  drawRelief(pen) {
    if (this.relief?.image.complete && this.isOn("relief")) {
      const [[left, top], [right, bottom]] = this.relief.corners;
      pen.drawImage(this.relief.image, left, top, right - left, bottom - top);
    }
  }

  drawGround() {
    this.drawRelief(this.pen);
    for (const theme of this.shownThemes.filter(theme => theme.filled)) {
      this.tint(theme.rings, theme.colour, 0.26);
    }
    if (this.isOn("streams")) {
      this.drawStreams();
    }
    for (const theme of this.shownThemes.filter(theme => !theme.filled)) {
      this.stroke(theme.lines, theme.colour, 1, 0.9);
      this.stroke(theme.rings, theme.colour, 1, 0.9);
    }
    if (this.isOn("territory")) {
      this.pen.setLineDash([6 / this.view.scale, 5 / this.view.scale]);
      this.stroke(this.territory, INK, 1.2);
      this.pen.setLineDash([]);
    }
  }

  /** Smaller streams appear as the map is zoomed in. */
  drawStreams() {
    const widest = Math.min(1.9 * (this.view.scale / 0.008) ** 0.4, 4.5);
    const topOrder = this.streams.length - 1;
    for (const [order, path] of this.streams.entries()) {
      const pixels = widest * 0.68 ** (topOrder - order);
      if (pixels > 0.36) {
        this.stroke(path, STREAM, pixels, 0.9);
      }
    }
  }

  drawBasins(sites, symbolScale) {
    if (this.isOn("rejected basins")) {
      for (const site of sites.filter(site => !site.isSelected && !site.isExisting)) {
        this.stroke(this.outline(site), this.colourOf(site), 1, 0.7);
      }
    }
    for (const site of sites.filter(site => site.isExisting)) {
      this.stroke(this.outline(site), this.colourOf(site), 1);
    }
    const selected = sites.filter(site => site.isSelected);
    const isCrowded = selected.length > MOST_TINTED;
    for (const site of selected) {
      // Tints of one colour would add up to a blot where basins nest.
      if (!isCrowded && (this.colours || !site.mark.is_nested || !this.hasAllSelected)) {
        this.tint(this.outline(site), this.colourOf(site), this.colours ? 0.55 : 0.2);
      }
      this.stroke(this.outline(site), this.colourOf(site), isCrowded ? symbolScale : 1.7);
    }
    const highlighted = this.picked ? this.outline(this.picked) : this.probe?.outline;
    if (highlighted) {
      this.tint(highlighted, "#f0e442", 0.35);
      this.stroke(highlighted, INK, 2);
    }
  }

  /** Joins each station, or given outlet, to its final outlet. */
  drawStations(sites) {
    for (const site of sites.filter(site => site.mark.from)) {
      const station = this.view.toScreen(site.mark.from);
      const outlet = this.view.toScreen(site.mark.at);
      if (distance(station, outlet) < 4) {
        continue;
      }
      this.pen.beginPath();
      this.pen.moveTo(...station);
      this.pen.lineTo(...outlet);
      this.pen.strokeStyle = INK;
      this.pen.lineWidth = 1;
      this.pen.stroke();
      drawMarker(this.pen, station, "ring", 3.5, INK);
    }
  }

  drawMarkers(sites, symbolScale) {
    // The best sites are drawn last, so that they are on top.
    for (const site of [...sites].reverse()) {
      const radius = symbolScale * (site.isSelected ? 5 : 3.6);
      drawMarker(this.pen, this.view.toScreen(site.mark.at), site.group.marker, radius, this.colourOf(site));
    }
    for (const theme of this.shownThemes) {
      for (const point of theme.figure.points) {
        drawMarker(this.pen, this.view.toScreen(point), theme.marker, 4.5, theme.colour);
      }
    }
    drawAlternatives(this.pen, point => this.view.toScreen(point), this.picked);
    const outlet = this.picked?.mark.at ?? this.probe?.at;
    if (outlet) {
      drawMarker(this.pen, this.dragged ?? this.view.toScreen(outlet), "ring", 8, INK);
    }
  }

  drawLabels(sites) {
    const placed = [];
    for (const site of sites.filter(site => site.isSelected).slice(0, 2 * MOST_LABELS)) {
      const basin = this.outline(site).box;
      const basinWidth = (basin.right - basin.left) * this.view.scale;
      const nameFits = basinWidth > 6 * site.name.length + 30 || sites.length < 12;
      const text = [site.mark.rank, nameFits && site.name].filter(Boolean).join(" · ");
      if (text === "") {
        continue;
      }
      // In the middle of nested basins, a label could belong to any of them.
      const isInMiddle = site.hasOutline && !this.hasNestedBasins;
      const [x, y] = this.view.toScreen(isInMiddle ? site.mark.middle : site.mark.at);
      this.drawLabel(placed, [x, isInMiddle ? y : y - 14], text, "#00402f", "600 12px");
    }
    for (const theme of this.shownThemes) {
      for (const [point, text] of theme.figure.labels) {
        this.drawLabel(placed, this.view.toScreen(point), text, theme.colour, "italic 11px");
      }
    }
  }

  /** Draws a label and adds it to `placed`, unless it would touch one that is already there. */
  drawLabel(placed, [x, y], text, colour, font) {
    if (x < 0 || y < 0 || x > this.view.width || y > this.view.height || placed.length > MOST_LABELS) {
      return;
    }
    const pen = this.pen;
    pen.font = `${font} system-ui, sans-serif`;
    const halfWidth = pen.measureText(text).width / 2 + 4;
    const touches = other => Math.abs(other.x - x) < halfWidth + other.halfWidth && Math.abs(other.y - y) < 16;
    if (placed.some(touches)) {
      return;
    }
    placed.push({ x, y, halfWidth });
    pen.textAlign = "center";
    pen.textBaseline = "middle";
    pen.strokeStyle = "#fff";
    pen.lineWidth = 3.5;
    pen.strokeText(text, x, y);
    pen.fillStyle = colour;
    pen.fillText(text, x, y);
  }

  drawScaleBar() {
    const pixelM = this.ground.unit_m / this.view.scale;
    const longestM = 140 * pixelM;
    const power = 10 ** Math.floor(Math.log10(longestM));
    const lengthM = [5 * power, 2 * power, power].find(length => length <= longestM);
    const bar = document.getElementById("scale");
    bar.textContent = lengthM >= 1000 ? `${lengthM / 1000} km` : `${lengthM} m`;
    bar.style.width = `${lengthM / pixelM}px`;
  }
}
