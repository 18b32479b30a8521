// The gauges on Budyko's diagram: the share of the precipitation that does not run off, against the aridity.

/**
 * @typedef {object} PlottedSite
 * @property {string} name
 * @property {boolean} isSelected
 */

/** @typedef {Map<string, { value: (site: PlottedSite) => number | null }>} SiteColumns */

/** Gauges that lie further out are drawn on the edge. */
const LEAST_EVAPORATIVE_INDEX = -0.5;

/**
 * The evaporative index that Budyko (1974) expects of an aridity.
 * @param {number} aridity
 * @returns {number}
 */
function budykoCurve(aridity) {
  return Math.sqrt(aridity * Math.tanh(1 / aridity) * (1 - Math.exp(-aridity)));
}

/**
 * @param {PlottedSite[]} sites
 * @param {SiteColumns} columns
 * @param {string} selectedColour
 * @param {(site: PlottedSite) => void} onPick
 */
// biome-ignore lint/correctness/noUnusedVariables: sites.js calls it
function drawBudyko(sites, columns, selectedColour, onPick) {
  const card = /** @type {HTMLElement} */ (document.getElementById("budyko"));
  const gauges = sites.flatMap(site => {
    const aridity = columns.get("aridity")?.value(site);
    const runoffRatio = columns.get("runoff_ratio")?.value(site);
    return typeof aridity === "number" && typeof runoffRatio === "number" ? [{ site, aridity, evaporated: 1 - runoffRatio }] : [];
  });
  card.hidden = gauges.length === 0;
  if (card.hidden) {
    return;
  }
  const driest = gauges.reduce((most, gauge) => Math.max(most, 1.05 * gauge.aridity), 2);
  const lowest = gauges.some(gauge => gauge.evaporated < 0) ? LEAST_EVAPORATIVE_INDEX : 0;
  const step = roundStep(driest / 5);
  /** @type {Axis} */
  const xAxis = { ticks: Array.from({ length: Math.floor(driest / step) + 1 }, (_, tick) => tick * step), share: aridity => aridity / driest };
  /** @type {Axis} */
  const yAxis = { ticks: [-0.5, 0, 0.5, 1].filter(tick => tick >= lowest), share: index => (Math.max(index, lowest) - lowest) / (1.1 - lowest) };
  const svg = addChart(card, xAxis, "aridity (PET / precipitation)", yAxis, "1 − runoff ratio");

  /** @type {(aridity: number, index: number) => string} */
  const point = (aridity, index) => `${plotX(xAxis.share(aridity))},${plotY(yAxis.share(index))}`;
  const limits = [point(0, 0), point(1, 1), point(driest, 1)];
  addSvg(svg, "polyline", { points: limits.join(" "), fill: "none", stroke: AXIS, "stroke-dasharray": "4 3" });
  const curve = Array.from({ length: 81 }, (_, index) => (index * driest) / 80).map(aridity => point(aridity, budykoCurve(aridity)));
  addSvg(svg, "polyline", { points: curve.join(" "), fill: "none", stroke: AXIS });

  for (const { site, aridity, evaporated } of gauges.sort((a, b) => Number(a.site.isSelected) - Number(b.site.isSelected))) {
    const place = { cx: plotX(xAxis.share(aridity)), cy: plotY(yAxis.share(evaporated)) };
    const dot = addSvg(svg, "circle", { ...place, r: 3.2, fill: site.isSelected ? selectedColour : "#9aa3a7", stroke: "#fff", "stroke-width": 0.6 });
    addSvg(dot, "title", {}, site.name);
    dot.onclick = () => onPick(site);
  }
  const caption = "The line is Budyko's curve. A gauge above the dashes loses more water than its PET explains, and one below 0 has more runoff than rain.";
  card.append(element("p", { className: "faint" }, caption));
}
