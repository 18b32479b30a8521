// The chart of the years that each gauge covers.

/**
 * @typedef {object} GaugedSite
 * @property {string} name
 * @property {boolean} isSelected
 * @property {Hydrograph} [hydrograph]
 */

/** In the units of the chart, which is 420 wide. */
const COVERAGE = { namesWidth: 150, right: 412, rowHeight: 12, maxHeight: 4800, axisHeight: 18 };
/** The canvas has this many pixels for each of those units. */
const COVERAGE_SCALE = 3;

/**
 * One row for each gauge, with the selected ones first and then the oldest.
 * @param {GaugedSite[]} sites
 */
function coverageRows(sites) {
  const rows = sites.flatMap(site => {
    if (!site.hydrograph) {
      return [];
    }
    const percents = toBytes(site.hydrograph.coverage);
    const firstYear = site.hydrograph.first_year;
    return [{ site, percents, firstYear, start: firstYear + percents.findIndex(percent => percent > 0) }];
  });
  return rows.sort((a, b) => Number(b.site.isSelected) - Number(a.site.isSelected) || a.start - b.start);
}

/**
 * @param {GaugedSite[]} sites
 * @param {string} selectedColour
 * @param {(site: GaugedSite) => void} onPick
 */
// biome-ignore lint/correctness/noUnusedVariables: sites.js calls it
function drawCoverage(sites, selectedColour, onPick) {
  const card = /** @type {HTMLElement} */ (document.getElementById("coverage"));
  const rows = coverageRows(sites);
  card.hidden = rows.length === 0;
  if (card.hidden) {
    return;
  }
  const first = rows.reduce((year, row) => Math.min(year, row.firstYear), Infinity);
  const end = rows.reduce((year, row) => Math.max(year, row.firstYear + row.percents.length), -Infinity);
  // Too many gauges to name get thin rows, which give their names under the pointer.
  const hasNames = rows.length * COVERAGE.rowHeight <= COVERAGE.maxHeight;
  const rowHeight = hasNames ? COVERAGE.rowHeight : 300 / rows.length;
  const left = hasNames ? COVERAGE.namesWidth : 8;
  const yearWidth = (COVERAGE.right - left) / (end - first);
  const height = rowHeight * rows.length;

  const canvas = element("canvas", { role: "img", ariaLabel: "The years that each gauge covers" });
  canvas.width = 420 * COVERAGE_SCALE;
  canvas.height = height * COVERAGE_SCALE;
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(COVERAGE_SCALE, COVERAGE_SCALE);
  const barHeight = rowHeight > 3 ? rowHeight - 1 : rowHeight;
  for (const [index, row] of rows.entries()) {
    pen.fillStyle = row.site.isSelected ? selectedColour : "#8a9498";
    for (const [offset, percent] of row.percents.entries()) {
      pen.globalAlpha = percent === 0 ? 0 : 0.15 + 0.85 * (percent / 100) ** 2;
      pen.fillRect(left + (row.firstYear + offset - first) * yearWidth, index * rowHeight, yearWidth, barHeight);
    }
  }
  if (hasNames) {
    Object.assign(pen, { globalAlpha: 1, fillStyle: AXIS, font: "10px system-ui, sans-serif", textBaseline: "middle" });
    for (const [index, { site }] of rows.entries()) {
      pen.fillText(site.name.length > 30 ? `${site.name.slice(0, 29)}…` : site.name, 0, (index + 0.5) * rowHeight, left - 4);
    }
  }
  const holder = element("div", { className: "coverage" }, canvas);
  const axis = addSvg(holder, "svg", { class: "chart", viewBox: `0 0 420 ${COVERAGE.axisHeight}` });
  for (const year of yearTicks(first, end - 1)) {
    addSvg(axis, "text", { x: clamp(left + (year + 0.5 - first) * yearWidth, 14, 406), y: 13, "text-anchor": "middle" }, String(year));
  }

  /** @type {(event: MouseEvent) => GaugedSite | undefined} */
  const siteAt = event => rows[Math.floor((event.offsetY * 420) / canvas.clientWidth / rowHeight)]?.site;
  canvas.onmousemove = event => {
    canvas.title = siteAt(event)?.name ?? "";
  };
  canvas.onclick = event => {
    const site = siteAt(event);
    if (site) {
      onPick(site);
    }
  };
  const caption = "A row for each gauge: selected in green, rejected in grey. A paler year lacks days.";
  card.append(holder, element("p", { className: "faint" }, caption));
}
