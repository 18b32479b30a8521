const PLOT = { left: 44, right: 410, top: 16, bottom: 196 };

function figure(value) {
  return value === null ? "" : value.toLocaleString("en", value >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
}

function shape(parent, tag, attributes, text = "") {
  const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

/** A scale over some values: logarithmic when they span more than a decade. */
function scaleOf(values) {
  const [least, most] = values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, 0]);
  const logarithmic = most > 10 * least;
  const warp = logarithmic ? Math.log10 : value => value;
  const pad = (warp(most) - warp(least) || warp(most)) * 0.05;
  const [low, high] = [warp(least) - pad, warp(most) + pad];
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = logarithmic ? 1 : [1, 2, 5, 10].map(digit => digit * power).find(size => size >= (high - low) / 6);
  const ticks = [];
  for (let tick = Math.ceil(low / step) * step; tick <= high; tick += step) ticks.push(logarithmic ? 10 ** tick : tick);
  return { ticks, share: value => (warp(value) - low) / (high - low) };
}

const across = share => PLOT.left + share * (PLOT.right - PLOT.left);
const up = share => PLOT.bottom - share * (PLOT.bottom - PLOT.top);

function chart(card, xScale, xTitle, yScale, yTitle) {
  const svg = shape(card, "svg", { class: "chart", viewBox: "0 0 420 232", role: "img", "aria-label": `${yTitle} by ${xTitle}` });
  for (const tick of xScale.ticks) shape(svg, "text", { x: across(xScale.share(tick)), y: PLOT.bottom + 14, "text-anchor": "middle" }, figure(tick));
  for (const tick of yScale.ticks) {
    const y = up(yScale.share(tick));
    shape(svg, "line", { x1: PLOT.left, x2: PLOT.right, y1: y, y2: y, stroke: "#e6e9e9" });
    shape(svg, "text", { x: PLOT.left - 5, y: y + 4, "text-anchor": "end" }, figure(tick));
  }
  shape(svg, "line", { x1: PLOT.left, x2: PLOT.right, y1: PLOT.bottom, y2: PLOT.bottom, stroke: "#5b676d" });
  shape(svg, "text", { x: across(0.5), y: 228, "text-anchor": "middle" }, xTitle);
  shape(svg, "text", { x: 0, y: 9 }, yTitle);
  return svg;
}

function drawAreas(sites, bounds, green) {
  const [card, known] = [document.getElementById("areas"), sites.filter(site => site.area > 0)];
  card.hidden = !known.length;
  if (card.hidden) return;
  const scale = scaleOf([...known.map(site => site.area), ...bounds]);
  const bins = Array.from({ length: 30 }, () => [0, 0]);
  for (const site of known) {
    const bin = bins[Math.floor(scale.share(site.area) * bins.length)];
    bin[0] += 1;
    bin[1] += site.mark.group ? 0 : 1;
  }
  const tallest = Math.max(...bins.map(bin => bin[0]));
  const counts = { ticks: [...new Set([0, Math.round(tallest / 2), tallest])], share: count => count / tallest / 1.08 };
  const svg = chart(card, scale, "area (km²)", counts, "sites");
  bins.forEach((bin, index) => bin.forEach((count, layer) => {
    const y = up(counts.share(count));
    shape(svg, "rect", { x: across(index / bins.length), y, width: 11, height: PLOT.bottom - y, fill: layer ? green : "#c3c9cb" });
  }));
  for (const bound of new Set(bounds)) {
    const x = across(scale.share(bound));
    shape(svg, "line", { x1: x, x2: x, y1: PLOT.top, y2: PLOT.bottom, stroke: "#b34700", "stroke-dasharray": "4 3" });
    shape(svg, "text", { x, y: PLOT.top - 4, "text-anchor": "middle" }, figure(bound));
  }
  card.append(element("p", { className: "faint" }, `Selected in green, rejected in grey.${bounds.length ? " Dashed lines are the bounds." : ""}`));
}

function drawAgreement(sites, green, onPick) {
  const [card, known] = [document.getElementById("agreement"), sites.filter(site => site.area > 0 && site.reported > 0)];
  card.hidden = !known.length;
  if (card.hidden) return;
  const scale = scaleOf(known.flatMap(site => [site.area, site.reported]));
  const svg = chart(card, scale, "reported (km²)", scale, "delineated (km²)");
  shape(svg, "line", { x1: across(0), y1: up(0), x2: across(1), y2: up(1), stroke: "#5b676d", "stroke-dasharray": "4 3" });
  for (const site of [...known].sort((a, b) => b.mark.group - a.mark.group)) {
    const dot = shape(svg, "circle", { cx: across(scale.share(site.reported)), cy: up(scale.share(site.area)), r: 3.2, fill: site.mark.group ? "#9aa3a7" : green, stroke: "#fff", "stroke-width": 0.6 });
    shape(dot, "title", {}, site.name);
    dot.onclick = () => onPick(site.index);
  }
  const near = known.filter(site => Math.abs(site.area / site.reported - 1) <= 0.1).length;
  card.append(element("p", { className: "faint" }, `${near} of ${known.length} are within 10 % of their reported area.`));
}
