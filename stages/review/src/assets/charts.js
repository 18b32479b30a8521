// The histogram of areas, and the plot of delineated against reported area.

/** The plotting area within a chart of 420 by 232 units. */
const PLOT = { left: 44, right: 402, top: 16, bottom: 196 };
const AXIS = "#5b676d";
const BINS = 30;

function addSvg(parent, tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) {
    node.setAttribute(name, value);
  }
  node.textContent = text;
  parent.append(node);
  return node;
}

/**
 * An axis: its `ticks`, and `share(value)`, which runs from 0 to 1 along it.
 * It is logarithmic if the values are positive and span more than a factor of twenty.
 */
function axisFor(values) {
  const [least, most] = rangeOf(values);
  const isLogarithmic = least > 0 && most > 20 * least;
  const transform = isLogarithmic ? Math.log10 : value => value;
  const padding = 0.05 * (transform(most) - transform(least) || Math.abs(most) || 1);
  const low = transform(least) - padding;
  const high = transform(most) + padding;

  const step = isLogarithmic ? 1 : roundStep((high - low) / 6);
  const ticks = [];
  // Over few powers of ten, those alone would be too few to read the axis by.
  const digits = high - low < 3 ? [1, 2, 5] : [1];
  for (let count = Math.floor(low / step); count * step <= high; count += 1) {
    ticks.push(...(isLogarithmic ? digits.map(digit => digit * 10 ** count) : [count * step + 0]));
  }
  return { ticks: ticks.filter(tick => transform(tick) >= low && transform(tick) <= high), share: value => (transform(value) - low) / (high - low) };
}

/** The smallest of 1, 2, 5, 10, 20... that is at least `size`. */
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return [1, 2, 5, 10].map(digit => digit * power).find(step => step >= size);
}

function plotX(share) {
  return PLOT.left + share * (PLOT.right - PLOT.left);
}

function plotY(share) {
  return PLOT.bottom - share * (PLOT.bottom - PLOT.top);
}

/** Adds an empty chart to a card. */
function addChart(card, xAxis, xTitle, yAxis, yTitle) {
  const svg = addSvg(card, "svg", {
    class: "chart",
    viewBox: "0 0 420 232",
    role: "img",
    "aria-label": `${yTitle} by ${xTitle}`,
  });
  for (const tick of xAxis.ticks) {
    const x = plotX(xAxis.share(tick));
    addSvg(svg, "text", { x, y: PLOT.bottom + 14, "text-anchor": "middle" }, formatNumber(tick));
  }
  for (const tick of yAxis.ticks) {
    const y = plotY(yAxis.share(tick));
    addSvg(svg, "line", { x1: PLOT.left, x2: PLOT.right, y1: y, y2: y, stroke: "#e6e9e9" });
    addSvg(svg, "text", { x: PLOT.left - 5, y: y + 4, "text-anchor": "end" }, formatNumber(tick));
  }
  addSvg(svg, "line", { x1: PLOT.left, x2: PLOT.right, y1: PLOT.bottom, y2: PLOT.bottom, stroke: AXIS });
  addSvg(svg, "text", { x: plotX(0.5), y: 228, "text-anchor": "middle" }, xTitle);
  addSvg(svg, "text", { x: 0, y: 9 }, yTitle);
  return svg;
}

function drawAreas(allSites, bounds, selectedColour) {
  const card = document.getElementById("areas");
  const sites = allSites.filter(site => site.area > 0);
  if (sites.length === 0) {
    card.hidden = true;
    return;
  }
  const areaAxis = axisFor([...sites.map(site => site.area), ...bounds]);
  const bins = Array.from({ length: BINS }, () => ({ all: 0, selected: 0 }));
  for (const site of sites) {
    const bin = bins[Math.floor(areaAxis.share(site.area) * BINS)];
    bin.all += 1;
    bin.selected += site.isSelected ? 1 : 0;
  }
  const tallest = Math.max(...bins.map(bin => bin.all));
  const countAxis = {
    ticks: [...new Set([0, Math.round(tallest / 2), tallest])],
    share: count => count / tallest / 1.08,
  };

  const svg = addChart(card, areaAxis, "area (km²)", countAxis, "sites");
  const addBar = (index, count, fill) => {
    const y = plotY(countAxis.share(count));
    addSvg(svg, "rect", { x: plotX(index / BINS), y, width: 11, height: PLOT.bottom - y, fill });
  };
  for (const [index, bin] of bins.entries()) {
    addBar(index, bin.all, "#c3c9cb");
    addBar(index, bin.selected, selectedColour);
  }
  for (const bound of new Set(bounds)) {
    const x = plotX(areaAxis.share(bound));
    addSvg(svg, "line", { x1: x, x2: x, y1: PLOT.top, y2: PLOT.bottom, stroke: "#b34700", "stroke-dasharray": "4 3" });
    addSvg(svg, "text", { x, y: PLOT.top - 4, "text-anchor": "middle" }, formatNumber(bound));
  }
  const aboutBounds = bounds.length > 0 ? " Dashed lines are the bounds." : "";
  card.append(element("p", { className: "faint" }, `Selected in green, rejected in grey.${aboutBounds}`));
}

function drawAgreement(allSites, selectedColour, onPick) {
  const card = document.getElementById("agreement");
  const sites = allSites.filter(site => site.area > 0 && site.reported > 0);
  if (sites.length === 0) {
    card.hidden = true;
    return;
  }
  const axis = axisFor(sites.flatMap(site => [site.area, site.reported]));
  const svg = addChart(card, axis, "reported (km²)", axis, "delineated (km²)");
  const diagonal = { x1: plotX(0), y1: plotY(0), x2: plotX(1), y2: plotY(1) };
  addSvg(svg, "line", { ...diagonal, stroke: AXIS, "stroke-dasharray": "4 3" });

  // Selected sites are drawn last, so that they are on top.
  for (const site of [...sites].sort((a, b) => b.mark.group - a.mark.group)) {
    const dot = addSvg(svg, "circle", {
      cx: plotX(axis.share(site.reported)),
      cy: plotY(axis.share(site.area)),
      r: 3.2,
      fill: site.isSelected ? selectedColour : "#9aa3a7",
      stroke: "#fff",
      "stroke-width": 0.6,
    });
    addSvg(dot, "title", {}, site.name);
    dot.onclick = () => onPick(site);
  }
  const close = sites.filter(site => Math.abs(site.area / site.reported - 1) <= 0.1);
  const caption = `${close.length} of ${sites.length} are within 10 % of their reported area.`;
  card.append(element("p", { className: "faint" }, caption));
}
