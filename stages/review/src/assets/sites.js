// Connects the map, the table, the plot and the card of details, and shows a result in them.

const choices = readAddress();
let sites = [];
let columns = new Map();
let picked = null;
let addressTimer = null;

/** A live page replaces these. */
const hooks = { actionsFor: () => [], onPickNothing: () => {}, mayDrag: () => false, onDrop: () => {} };

function readSites(data) {
  const word = index => data.words[index];
  const hydrographs = new Map(data.hydrographs.map(record => [record.site, record]));
  return data.sites.map((site, index) => {
    const mark = data.scene.marks[index];
    const degrees = ["outlet_lon", "outlet_lat"].map(name => columns.get(name)?.value({ index }) ?? null);
    return {
      ...site,
      index,
      mark,
      word,
      name: site.label ?? site.id,
      reason: word(site.reason),
      group: data.scene.groups[mark.group],
      isSelected: mark.group === 0,
      isExisting: data.scene.groups[mark.group].is_existing,
      hydrograph: hydrographs.get(index),
      hasOutline: mark.rings.length > 0,
      degrees: degrees.includes(null) ? null : degrees,
    };
  });
}

/** Browsers limit how often the address may change. */
function remember() {
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => writeAddress({ ...choices, view: siteMap.position }), 150);
}

function drawPlot() {
  scatter.draw(siteTable.listed, picked, site => siteMap.colourOf(site));
}

/** `isSameSite` says that a new result has the picked site again, so that its card keeps its scroll and its note. */
function pick(site, isSameSite = site === picked) {
  picked = site;
  choices.site = site?.id ?? "";
  siteMap.highlight(site);
  const card = byId("detail");
  const scroll = isSameSite ? card.scrollTop : 0;
  if (site) {
    const verdict = verdictParagraph(site, sites[site.rival], pickAndZoom);
    const charts = flowCharts(site.hydrograph);
    showCard(closeCard, siteHeading(site), verdict, ...hooks.actionsFor(site, isSameSite), checkTable(site), factList(site), ...charts, ...donorTables(site, sites, pickAndZoom));
    card.scrollTop = scroll;
  } else {
    showCard(closeCard);
  }
  // The card takes room from the table, so the row is scrolled to only now.
  siteTable.highlight(site);
  drawPlot();
  remember();
}

/** The keyboard goes back to the site's row. */
function closeCard() {
  const row = picked && byId("detail").contains(document.activeElement) ? (siteTable.rowOf(picked) ?? siteTable.search) : null;
  pick(null);
  row?.focus();
}

function pickAndZoom(site) {
  siteMap.zoomTo(site);
  pick(site);
}

/** Applies the user's choices to every view. */
function refresh() {
  const colouring = columns.get(choices.colour);
  siteMap.colourBy(colouring ? colourScale(colouring, sites) : null);
  siteTable.list(choices.columns.map(name => columns.get(name)).filter(Boolean), site => columnTools.admits(site));
  siteMap.showOnly(siteTable.listed);
  drawPlot();
  remember();
}

/** `ground` is null if it has not changed. The view and the user's choices stay. */
function show(ground, data) {
  const footprint = picked?.id === choices.site ? footprintOf(picked, siteMap.ground.atlas) : null;
  if (ground) {
    siteMap.setGround(ground, siteMap.ground ? siteMap.position : choices.view);
  }
  columns = readColumns(data);
  sites = readSites(data);
  siteMap.setSites(sites, data.scene.groups);
  siteTable.setSites(sites, data.scene.groups, data.scores_are_days);
  columnTools.show(columns, sites);
  scatter.show(columns);
  offer(colourSelect, [...columns.keys()], choices.colour, "Colour by…");
  refresh();
  pick(footprint ? findAgain(footprint, sites, siteMap.ground.atlas) : (sites.find(site => site.id === choices.site) ?? null), footprint !== null);
  drawAreas(sites, data.bounds, data.scene.groups[0].colour);
  drawAgreement(sites, data.scene.groups[0].colour, pickAndZoom);
  drawCoverage(sites, data.scene.groups[0].colour, pickAndZoom);
  drawBudyko(sites, columns, data.scene.groups[0].colour, pickAndZoom);
}

const siteMap = new SiteMap(choices, { onPick: pick, onMove: remember, hooks });
const siteTable = new SiteTable(choices, { onPick: pickAndZoom, onChange: refresh });
const columnTools = new ColumnTools(choices, refresh);
const scatter = new Scatter(choices, { onPick: pickAndZoom, onChange: refresh });
const colourSelect = document.getElementById("colour");
colourSelect.onchange = () => {
  choices.colour = colourSelect.value;
  refresh();
};
document.getElementById("download").onclick = () => downloadCsv(siteTable.listed, columns);
document.onkeydown = event => {
  const list = byId("columns");
  if (event.key === "Escape" && list.open) {
    list.open = false;
    list.firstChild.focus();
  } else if (event.key === "Escape") {
    closeCard();
  }
};
window.onhashchange = () => location.reload();

const embedded = document.getElementById("data");
if (embedded) {
  show(...JSON.parse(embedded.textContent));
}
