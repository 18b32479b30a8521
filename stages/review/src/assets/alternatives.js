// Where else the gauge of the picked site might be.

/**
 * @typedef {object} SiteWithAlternatives
 * @property {{ at: [number, number], from: [number, number] | null }} mark
 * @property {[[number, number], number][]} [alternatives] Each place, with the km² that it drains.
 */

const ALTERNATIVE_COLOUR = "#b3400c";

/**
 * A ring at each place, joined to the given point and labelled with its area.
 * @param {CanvasRenderingContext2D} pen
 * @param {(point: [number, number]) => [number, number]} toScreen
 * @param {SiteWithAlternatives | null} picked
 */
// biome-ignore lint/correctness/noUnusedVariables: map.js calls it
function drawAlternatives(pen, toScreen, picked) {
  if (!picked?.alternatives) {
    return;
  }
  const given = toScreen(picked.mark.from ?? picked.mark.at);
  const rings = picked.alternatives.map(([place]) => toScreen(place));
  pen.save();
  Object.assign(pen, { strokeStyle: ALTERNATIVE_COLOUR, lineWidth: 1.5 });
  for (const ring of rings) {
    pen.setLineDash([3, 3]);
    pen.beginPath();
    pen.moveTo(...given);
    pen.lineTo(...ring);
    pen.stroke();
    pen.setLineDash([]);
    pen.beginPath();
    pen.arc(...ring, 5, 0, 2 * Math.PI);
    pen.stroke();
  }

  Object.assign(pen, { strokeStyle: "white", fillStyle: ALTERNATIVE_COLOUR, lineWidth: 3, lineJoin: "round" });
  Object.assign(pen, { font: "600 11px system-ui, sans-serif", textAlign: "left", textBaseline: "middle" });
  // From top to bottom, so that a label can make way for the one above it.
  const labels = picked.alternatives.map(([, areaKm2], index) => ({ areaKm2, ring: rings[index] }));
  let lowest = Number.NEGATIVE_INFINITY;
  for (const { areaKm2, ring } of labels.sort((first, second) => first.ring[1] - second.ring[1])) {
    const text = `or ${areaKm2.toLocaleString("en", { maximumSignificantDigits: 3 })} km²`;
    lowest = Math.max(ring[1], lowest + 13);
    pen.strokeText(text, ring[0] + 11, lowest);
    pen.fillText(text, ring[0] + 11, lowest);
  }
  pen.restore();
}
