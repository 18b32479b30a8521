// The plot of any two columns. It shows the sites that the table lists, in the colours of the map.

/** More sites than this are drawn together, and not each as an element. */
const MOST_DOTS = 4000;

class Scatter {
  /** `choices.axes` holds the names of the two columns. */
  constructor(choices, { onPick, onChange }) {
    this.choices = choices;
    this.onPick = onPick;
    this.holder = document.getElementById("plot");
    this.selects = ["plot-x", "plot-y"].map(id => document.getElementById(id));
    for (const select of this.selects) {
      select.onchange = () => {
        choices.axes = this.selects.map(select => select.value);
        onChange();
      };
    }
  }

  show(columns) {
    this.columns = columns;
    const names = [...columns.values()].filter(column => column.isNumber).map(column => column.name);
    const isTelling = name => columns.get(name).isAttribute || name === "elevation_mean_m";
    const usual = ["area_km2", names.find(isTelling) ?? "rank_score"];
    this.selects.forEach((select, axis) => offer(select, names, this.choices.axes[axis] ?? usual[axis]));
  }

  draw(listed, picked, colourOf) {
    const [across, up] = this.selects.map(select => this.columns.get(select.value));
    const known = listed.filter(site => across.value(site) !== null && up.value(site) !== null);
    this.holder.replaceChildren();
    if (known.length === 0) {
      this.holder.append(element("p", { className: "faint" }, "No listed site has both values."));
      return;
    }
    const [xAxis, yAxis] = [across, up].map(column => axisFor(known.map(column.value)));
    const svg = addChart(this.holder, xAxis, across.name, yAxis, up.name);
    if (known.length < listed.length) {
      this.holder.append(element("p", { className: "faint" }, `${known.length} of ${listed.length} ${known.length === 1 ? "has" : "have"} both values.`));
    }
    const place = site => ({ cx: plotX(xAxis.share(across.value(site))), cy: plotY(yAxis.share(up.value(site))) });
    // The selected sites are drawn last, so that they are on top.
    const drawn = known.sort((a, b) => a.isSelected - b.isSelected);
    if (drawn.length > MOST_DOTS) {
      const dotOf = site => ({ site, x: place(site).cx, y: place(site).cy, colour: colourOf(site) });
      drawManyDots(svg, drawn.map(dotOf), this.onPick);
    }
    for (const site of drawn.length > MOST_DOTS ? [] : drawn) {
      const look = site.isSelected ? { r: 4, stroke: "#fff" } : { r: 2.4, opacity: 0.55 };
      const dot = addSvg(svg, "circle", { ...place(site), ...look, fill: colourOf(site), "data-site": site.index });
      addSvg(dot, "title", {}, site.name);
      dot.onclick = () => this.onPick(site);
    }
    if (known.includes(picked)) {
      addSvg(svg, "circle", { ...place(picked), r: 7, fill: "none", stroke: INK, "stroke-width": 1.6, class: "picked" });
    }
  }
}
