// Draws more dots in a chart than it could hold as elements of their own.

/**
 * @template Site
 * @typedef {{ site: Site, x: number, y: number, colour: string }} Dot
 */

/** A click finds a dot within this many units of the chart. */
const DOT_REACH = 5;

/**
 * Each colour is one path, in which a dot is a line without length and with round ends.
 * @template Site
 * @param {SVGSVGElement} svg
 * @param {Dot<Site>[]} dots Those that come last are on top.
 * @param {(site: Site) => void} onPick
 */
// biome-ignore lint/correctness/noUnusedVariables: scatter.js calls it
function drawManyDots(svg, dots, onPick) {
  /** @type {Map<string, Set<string>>} */
  const steps = new Map();
  for (const { x, y, colour } of dots) {
    steps.set(colour, (steps.get(colour) ?? new Set()).add(`M${x.toFixed(1)} ${y.toFixed(1)}h0`));
  }
  for (const [colour, own] of steps) {
    const look = { stroke: colour, "stroke-width": 2.6, "stroke-linecap": "round", opacity: 0.7 };
    addSvg(svg, "path", { class: "dots", d: [...own].join(""), ...look });
  }
  svg.onclick = event => {
    const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM()?.inverse());
    /** @param {Dot<Site>} dot */
    const gap = dot => Math.hypot(dot.x - point.x, dot.y - point.y);
    const nearest = dots.reduce((best, dot) => (gap(dot) <= gap(best) ? dot : best));
    if (gap(nearest) <= DOT_REACH) {
      onPick(nearest.site);
    }
  };
}
