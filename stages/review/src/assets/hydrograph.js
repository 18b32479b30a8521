// The hydrograph and the flow duration curve of the picked gauge.

const HAS_VALUE = 1;
const HAS_GAP = 2;
const HAS_FLAG = 4;
const GAP_COLOUR = "#e3e6e7";
const RAIN_COLOUR = "#5b7f95";
const UNKNOWN_RAIN = 255;
/** In the units of the chart, which is 420 wide. */
const RAIN = { top: 16, height: 44 };
const FLAG_COLOUR = "#e08a00";
/** The percentage of the days on which each flow of `duration` is exceeded. */
const EXCEEDED = [1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99];

/**
 * @param {string} base64
 * @returns {Uint8Array}
 */
function toBytes(base64) {
  return Uint8Array.from(atob(base64), letter => letter.charCodeAt(0));
}

/**
 * The whole years from `first` to `last` at which to put a label.
 * @param {number} first
 * @param {number} last
 * @returns {number[]}
 */
function yearTicks(first, last) {
  const step = Math.max(1, roundStep((last - first) / 7));
  const ticks = [];
  for (let year = Math.ceil(first / step) * step; year <= last; year += step) {
    ticks.push(year);
  }
  return ticks;
}

/**
 * An SVG path that spans the days of one bin.
 * @param {Hydrograph} record
 * @param {number} bin
 * @param {number} top
 * @param {number} bottom
 * @returns {string}
 */
function binRectangle(record, bin, top, bottom) {
  const left = plotX((bin * record.bin_days) / record.days);
  const right = plotX(Math.min(1, ((bin + 1) * record.bin_days) / record.days));
  return `M${left} ${top}H${right}V${bottom}H${left}Z`;
}

/**
 * An SVG path of one rectangle for each bin that has a mark.
 * @param {Hydrograph} record
 * @param {number} mark
 * @param {(least: number, greatest: number) => [number, number]} extent The top and the bottom, from the bin's bytes.
 * @returns {string}
 */
function binsPath(record, mark, extent) {
  const bytes = toBytes(record.bins);
  const steps = [];
  for (let bin = 0; 3 * bin < bytes.length; bin += 1) {
    if (bytes[3 * bin + 2] & mark) {
      steps.push(binRectangle(record, bin, ...extent(bytes[3 * bin], bytes[3 * bin + 1])));
    }
  }
  return steps.join("");
}

/**
 * The rain hangs from the top, on the same days as the hydrograph below it.
 * @param {HTMLElement} card
 * @param {Hydrograph} record
 */
function drawRain(card, record) {
  if (!record.rain) {
    return;
  }
  const title = `${record.bin_days > 1 ? "wettest day" : "precipitation"} (mm)`;
  const bottom = RAIN.top + RAIN.height;
  const svg = addSvg(card, "svg", { class: "chart rain", viewBox: `0 0 420 ${bottom + 6}`, role: "img", "aria-label": title });
  const bars = [];
  const gaps = [];
  for (const [bin, byte] of toBytes(record.rain.bins).entries()) {
    if (byte === UNKNOWN_RAIN) {
      gaps.push(binRectangle(record, bin, RAIN.top, bottom));
    } else {
      bars.push(binRectangle(record, bin, RAIN.top, RAIN.top + (RAIN.height * byte) / (UNKNOWN_RAIN - 1)));
    }
  }
  addSvg(svg, "path", { d: gaps.join(""), fill: GAP_COLOUR });
  addSvg(svg, "path", { class: "depths", d: bars.join(""), fill: RAIN_COLOUR });
  addSvg(svg, "line", { x1: PLOT.left, x2: PLOT.right, y1: RAIN.top, y2: RAIN.top, stroke: AXIS });
  addSvg(svg, "text", { x: 0, y: 9 }, title);
  addSvg(svg, "text", { x: PLOT.left - 5, y: RAIN.top + 6, "text-anchor": "end" }, "0");
  addSvg(svg, "text", { x: PLOT.left - 5, y: bottom + 2, "text-anchor": "end" }, record.rain.peak_mm.toFixed(0));
}

/**
 * @param {HTMLElement} card
 * @param {Hydrograph} record
 */
function drawHydrograph(card, record) {
  const peak = record.peak || 1;
  const step = roundStep(peak / 4);
  const flowTicks = [0, step / 10, step / 2, step, 2 * step, 3 * step, 4 * step].filter(flow => flow <= peak);
  /** @type {Axis} */
  const flowAxis = { ticks: flowTicks, share: flow => Math.sqrt(flow / peak) };
  const dates = [record.first_day, record.first_day + record.days - 1].map(day => new Date(day * 864e5).toISOString().slice(0, 10));
  const svg = addChart(card, { ticks: [], share: () => 0 }, `${dates[0]} to ${dates[1]}`, flowAxis, `flow (${record.unit}), on a square-root scale`);

  const firstYear = 1970 + record.first_day / 365.2425;
  const years = record.days / 365.2425;
  for (const year of yearTicks(firstYear - 0.01, firstYear + years)) {
    addSvg(svg, "text", { x: plotX((year - firstYear) / years), y: PLOT.bottom + 14, "text-anchor": "middle" }, String(year));
  }
  /** @type {(least: number, greatest: number) => [number, number]} */
  const flows = (least, greatest) => [plotY(greatest / 255) - 0.5, plotY(least / 255) + 0.5];
  addSvg(svg, "path", { class: "gaps", d: binsPath(record, HAS_GAP, () => [PLOT.top, PLOT.bottom]), fill: GAP_COLOUR });
  addSvg(svg, "path", { class: "flows", d: binsPath(record, HAS_VALUE, flows), fill: STREAM });
  addSvg(svg, "path", { class: "flags", d: binsPath(record, HAS_FLAG, () => [PLOT.bottom + 1, PLOT.bottom + 5]), fill: FLAG_COLOUR });

  const range = record.bin_days > 1 ? `Each bar is the range of ${record.bin_days} days. ` : "";
  const negative = record.negative_share > 0 ? ` The flow is negative on ${percentOfDays(record.negative_share)}, and is drawn at 0 there.` : "";
  card.append(element("p", { className: "faint" }, `${range}Gaps are grey, and flagged values are marked in orange.${negative}`));
}

/**
 * @param {HTMLElement} card
 * @param {Hydrograph} record
 */
function drawDuration(card, record) {
  const flowing = record.duration.filter(flow => flow > 0);
  const flowingShare = 1 - record.dry_share - record.negative_share;
  const caption = `The flow is above 0 on ${percentOfDays(flowingShare)}.`;
  if (flowing.length < 2) {
    card.append(element("p", { className: "faint", hidden: record.duration.length === 0 }, caption));
    return;
  }
  const flowAxis = axisFor(flowing);
  /** @type {Axis} */
  const shareAxis = { ticks: [0, 20, 40, 60, 80, 100], share: percent => percent / 100 };
  const svg = addChart(card, shareAxis, "% of the days on which it is exceeded", flowAxis, `daily flow (${record.unit})`);
  const points = flowing.map((flow, index) => `${plotX(EXCEEDED[index] / 100)},${plotY(flowAxis.share(flow))}`);
  addSvg(svg, "polyline", { class: "duration", points: points.join(" "), fill: "none", stroke: STREAM, "stroke-width": 2 });
  for (const [index, flow] of flowing.entries()) {
    const dot = addSvg(svg, "circle", { cx: plotX(EXCEEDED[index] / 100), cy: plotY(flowAxis.share(flow)), r: 3.5, fill: STREAM });
    addSvg(dot, "title", {}, `${formatNumber(flow)} ${record.unit} is exceeded on ${EXCEEDED[index]} % of the days`);
  }
  if (flowing.length < record.duration.length) {
    card.append(element("p", { className: "faint" }, `${caption} The curve stops at its last point above 0.`));
  }
}

/** @param {number} share */
function percentOfDays(share) {
  return `${Number((100 * share).toPrecision(2))} % of the days`;
}

/**
 * The charts of a site's record. There are none if it has no series.
 * @param {Hydrograph | undefined} record
 * @returns {HTMLElement[]}
 */
// biome-ignore lint/correctness/noUnusedVariables: sites.js calls it
function flowCharts(record) {
  if (!record) {
    return [];
  }
  const card = element("div", { id: "flow-charts" });
  drawRain(card, record);
  drawHydrograph(card, record);
  drawDuration(card, record);
  return [card];
}
