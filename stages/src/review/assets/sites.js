// Reads the page's data, describes the picked site, and connects the map, the table and the charts.

const data = JSON.parse(document.getElementById("data").textContent);
const scene = data.scene;

/** The data stores each text once, and refers to it by its index. */
function word(index) {
  return data.words[index];
}

const sites = data.sites.map((site, index) => {
  const mark = scene.marks[index];
  return {
    ...site,
    index,
    mark,
    name: site.label ?? site.id,
    reason: word(site.reason),
    group: scene.groups[mark.group],
    isSelected: mark.group === 0,
    hasOutline: mark.rings.length > 0,
  };
});

/** Failures are listed first, and checks without evidence last. */
function checkOrder(check) {
  return { failed: 0, warning: 1, reported: 3, missing: 4 }[check.status] ?? 2;
}

function checkTable(site) {
  const checks = site.checks.map(indexes => {
    const [criterion, status, value, threshold, reason] = indexes.map(word);
    return { criterion, status, value, threshold, reason };
  });
  checks.sort((first, second) => checkOrder(first) - checkOrder(second));

  const titles = ["Check", "Verdict", "Value", "Threshold"].map(title => element("th", {}, title));
  const table = element("table", { hidden: checks.length === 0 }, element("tr", {}, ...titles));
  for (const check of checks) {
    const cells = [
      element("td", {}, check.criterion.replaceAll("_", " ")),
      element("td", { className: check.status }, check.status),
      element("td", {}, check.value),
      element("td", {}, check.threshold),
    ];
    table.append(element("tr", {}, ...cells));
    if (check.status !== "missing") {
      const reason = element("td", { colSpan: 3 }, check.reason);
      table.append(element("tr", { className: "why" }, element("td", {}), reason));
    }
  }
  return table;
}

function verdictParagraph(site) {
  const verdict = site.isSelected ? `Selected, rank ${site.mark.rank}.` : `Rejected: ${site.reason}.`;
  const paragraph = element("p", {}, element("span", { className: site.isSelected ? "passed" : "failed" }, verdict));
  if (site.rival !== null) {
    const rival = sites[site.rival];
    const link = element("button", { className: "link", onclick: () => pickAndZoom(rival) }, rival.name);
    paragraph.append(" Displaced by ", link, ".");
  }
  return paragraph;
}

function factList(site) {
  const list = element("dl", {});
  for (const [name, value] of site.facts) {
    list.append(element("div", {}, element("dt", {}, word(name)), element("dd", {}, word(value))));
  }
  return list;
}

/** Fills the card of details, or hides it if `site` is null. */
function describe(site) {
  const card = document.getElementById("detail");
  card.hidden = site === null;
  if (site === null) {
    return;
  }
  const id = element("span", { className: "faint" }, site.name === site.id ? "" : site.id);
  card.replaceChildren(
    element("button", { className: "close", ariaLabel: "Close", onclick: () => pick(null) }, "×"),
    element("h2", {}, site.name, " ", id),
    verdictParagraph(site),
    factList(site),
    checkTable(site),
  );
}

function pick(site) {
  siteMap.highlight(site);
  describe(site);
  siteTable.highlight(site);
}

function pickAndZoom(site) {
  siteMap.zoomTo(site);
  pick(site);
}

const siteMap = new SiteMap(scene, data.relief, sites, pick);
const siteTable = new SiteTable(sites, scene.groups, {
  onPick: pickAndZoom,
  onList: listed => siteMap.showOnly(listed),
});
document.onkeydown = event => {
  if (event.key === "Escape") {
    pick(null);
  }
};
drawAreas(sites, data.bounds, scene.groups[0].colour);
drawAgreement(sites, scene.groups[0].colour, pickAndZoom);
