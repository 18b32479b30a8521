// What the last change did: the stages that ran, the sites that entered and left, and the notes.

const MOST_NAMED_STAGES = 4;
const MOST_LISTED_SITES = 100;

/**
 * Shows a basin that is no longer a candidate, from the result before the change.
 * @param {Connection} server
 * @param {MovedSite} moved
 */
async function showFormerSite(server, moved) {
  const earlier = /** @type {ResultParts} */ (await server.get("earlier"));
  const row = moved.earlier_row ?? 0;
  const mark = earlier.scene.marks[row];
  const { label, id, area } = earlier.sites[row];
  pick(null);
  siteMap.zoomTo({ mark });
  siteMap.showProbe(mark);
  const verdict = element("p", { className: "failed" }, `This basin of ${formatNumber(area)} km² has left: it is ${moved.reason}.`);
  showCard(() => pick(null), element("h2", {}, `Formerly ${label ?? id}`), verdict);
}

/**
 * @param {Connection} server
 * @param {News} news
 */
// biome-ignore lint/correctness/noUnusedVariables: live_page.js calls it
function showNews(server, { ran, seconds, entered, left, notices, has_earlier }) {
  /** @param {MovedSite} moved */
  const link = moved => {
    const site = moved.row === null ? null : sites[moved.row];
    const onclick = () => (site ? pickAndZoom(site) : showFormerSite(server, moved));
    const look = { className: "link", title: moved.reason, disabled: !site && !has_earlier };
    return element("button", { ...look, onclick }, site?.name ?? `formerly ${moved.id}`);
  };
  /** @type {(all: MovedSite[], verb: string, className: string) => HTMLElement} */
  const list = (all, verb, className) => {
    const count = element("summary", {}, element("strong", { className }, `${all.length} ${verb}`));
    const links = all.slice(0, MOST_LISTED_SITES).map(link);
    const rest = all.length > MOST_LISTED_SITES ? "…" : "";
    return element("details", { hidden: all.length === 0, open: entered.length + left.length <= 2 }, count, ...links, rest);
  };
  const named = ran.length > MOST_NAMED_STAGES ? `${ran.length} stages` : ran.join(", ");
  const work = ran.length === 0 ? "All from the cache." : `Ran ${named} in ${seconds.toFixed(2)} s.`;
  byId("news").replaceChildren(
    element("p", { className: "faint", title: ran.join(", ") }, work),
    list(entered, "entered", "passed"),
    list(left, "left", "failed"),
  );
  // The notes of the last stages are about the selection itself, so they come first.
  byId("notes").replaceChildren(...[...notices].reverse().map(text => element("p", { className: "note" }, text)));
  byId("notes").hidden = notices.length === 0;
}
