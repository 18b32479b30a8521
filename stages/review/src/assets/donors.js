// The donors of the picked site: lines on the map, and a table in its card.

/**
 * @typedef {object} SiteWithDonors
 * @property {string} name
 * @property {number} index
 * @property {{ at: [number, number] }} mark
 * @property {[number, number, number][]} [donors] The row of each, its weight in thousandths and its distance in km.
 */

const DONOR_COLOUR = "#7b3294";

/**
 * A line to each donor, as wide as its weight.
 * @param {CanvasRenderingContext2D} pen
 * @param {(point: [number, number]) => [number, number]} toScreen
 * @param {SiteWithDonors | null} picked
 * @param {SiteWithDonors[]} sites In the order of their rows.
 */
// biome-ignore lint/correctness/noUnusedVariables: map.js calls it
function drawDonorLines(pen, toScreen, picked, sites) {
  if (!picked?.donors) {
    return;
  }
  pen.save();
  Object.assign(pen, { strokeStyle: DONOR_COLOUR, lineCap: "round", globalAlpha: 0.75 });
  for (const [row, thousandths] of picked.donors) {
    pen.lineWidth = 0.8 + thousandths / 150;
    pen.beginPath();
    pen.moveTo(...toScreen(picked.mark.at));
    pen.lineTo(...toScreen(sites[row].mark.at));
    pen.stroke();
  }
  pen.restore();
}

/**
 * There is no table for a site without donors.
 * @param {SiteWithDonors} site
 * @param {SiteWithDonors[]} sites In the order of their rows.
 * @param {(site: SiteWithDonors) => void} onPick
 * @returns {HTMLElement[]}
 */
// biome-ignore lint/correctness/noUnusedVariables: sites.js calls it
function donorTables(site, sites, onPick) {
  if (!site.donors) {
    return [];
  }
  const titles = ["Weight", "km"].map(title => element("th", { className: "number" }, title));
  const table = element("table", { id: "donors" }, element("tr", {}, element("th", {}, "Donor"), ...titles));
  for (const [row, thousandths, distanceKm] of site.donors) {
    const link = element("button", { className: "link", onclick: () => onPick(sites[row]) }, sites[row].name);
    const numbers = [`${(thousandths / 10).toFixed(1)} %`, distanceKm.toFixed(1)].map(text => element("td", { className: "number" }, text));
    table.append(element("tr", {}, element("td", {}, link), ...numbers));
  }
  return [table];
}
