// Finds the picked site again in a new result. A generated site's id may then be another's, so its basin decides.

/** Two sites are the same if their basins share this much of the larger. */
const SAME_SITE_SHARE = 0.8;
/** A basin is sampled on a lattice with this many points on each side. */
const SAMPLES_ACROSS = 40;

/**
 * @typedef {{ origin: number[], scale: number[] }} SheetPlacement
 * @typedef {{ id: string, is_generated: boolean, area: number | null, mark: { rings: number[][] } }} OutlinedSite
 * @typedef {{ site: OutlinedSite, points: number[][] }} Footprint The points are in the campaign's CRS.
 */

const hitTester = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));

/**
 * @param {OutlinedSite} site
 * @param {SheetPlacement} sheet
 * @returns {Footprint}
 */
// biome-ignore lint/correctness/noUnusedVariables: sites.js calls it
function footprintOf(site, { origin, scale }) {
  const outline = toPath(site.mark.rings);
  const { left, top, right, bottom } = outline.box;
  const points = [];
  for (let row = 0.5; row < SAMPLES_ACROSS; row += 1) {
    for (let column = 0.5; column < SAMPLES_ACROSS; column += 1) {
      const x = left + ((right - left) * column) / SAMPLES_ACROSS;
      const y = top + ((bottom - top) * row) / SAMPLES_ACROSS;
      if (hitTester.isPointInPath(outline, x, y, "evenodd")) {
        points.push([origin[0] + x / scale[0], origin[1] - y / scale[1]]);
      }
    }
  }
  return { site, points };
}

/**
 * The part of the larger basin that two have in common. It is 0 if their areas alone tell them apart.
 * @param {Footprint} footprint
 * @param {OutlinedSite} other
 * @param {SheetPlacement} sheet
 */
function sharedPart({ site, points }, other, { origin, scale }) {
  const ownKm2 = site.area ?? 0;
  const otherKm2 = other.area ?? 0;
  const largerKm2 = Math.max(ownKm2, otherKm2);
  if (points.length === 0 || Math.min(ownKm2, otherKm2) < SAME_SITE_SHARE * largerKm2) {
    return 0;
  }
  const outline = toPath(other.mark.rings);
  const { left, top, right, bottom } = outline.box;
  const common = points.filter(([east, north]) => {
    const x = (east - origin[0]) * scale[0];
    const y = (origin[1] - north) * scale[1];
    return x >= left && x <= right && y >= top && y <= bottom && hitTester.isPointInPath(outline, x, y, "evenodd");
  });
  return Math.min((ownKm2 * common.length) / points.length, otherKm2) / largerKm2;
}

/**
 * @template {OutlinedSite} Site
 * @param {Footprint} footprint
 * @param {Site[]} sites
 * @param {SheetPlacement} sheet
 * @returns {Site | null}
 */
// biome-ignore lint/correctness/noUnusedVariables: sites.js calls it
function findAgain(footprint, sites, sheet) {
  // A gauge keeps its id, and so does a site that the user has just moved, which is then no longer generated.
  const sameId = sites.find(site => site.id === footprint.site.id && !site.is_generated);
  if (sameId) {
    return sameId;
  }
  let best = null;
  let bestShare = SAME_SITE_SHARE;
  for (const site of sites.filter(site => site.is_generated || footprint.site.is_generated)) {
    const share = sharedPart(footprint, site, sheet);
    if (share > bestShare) {
      best = site;
      bestShare = share;
    }
  }
  return best;
}
