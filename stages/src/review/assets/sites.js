const PAGE_ROWS = 200;
const { scene, relief, bounds, sites, words } = JSON.parse(document.getElementById("data").textContent);
const [search, filter, more, detail, table] = ["search", "filter", "more", "detail", "sites"].map(id => document.getElementById(id));
const plain = text => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

sites.forEach((site, index) => {
  Object.assign(site, { index, mark: scene.marks[index], name: site.label ?? site.id });
  site.group = scene.groups[site.mark.group];
  site.text = plain([site.id, site.name, site.group.name, words[site.reason], ...site.warnings].join(" "));
});

const COLUMNS = [
  { title: "Rank", width: "64px", number: true, value: site => site.mark.rank },
  { title: "Site", value: site => site.name },
  { title: "km²", width: "66px", number: true, value: site => site.area },
  { title: "Score", width: "70px", number: true, value: site => site.score },
  { title: "Decision", width: "30%", value: site => site.group.name + (site.warnings.length ? " ⚠" : "") },
];
const state = { column: COLUMNS[0], direction: 1, rows: PAGE_ROWS, listed: [], picked: null };
const atlas = new Atlas(scene, relief, sites.map(site => site.name), index => pick(index, false));
const collator = new Intl.Collator("en", { numeric: true });

function list() {
  const terms = plain(search.value).split(/\s+/);
  const wanted = { "": () => true, rejected: site => site.mark.group > 0, warned: site => site.warnings.length > 0 }[filter.value]
    ?? (site => site.mark.group === Number(filter.value));
  const { value, number } = state.column;
  const compare = (a, b) => (a === null || b === null ? (a === null) - (b === null) : state.direction * (number ? a - b : collator.compare(a, b)));
  state.listed = sites.filter(site => wanted(site) && terms.every(term => site.text.includes(term))).sort((a, b) => compare(value(a), value(b)));
  state.rows = PAGE_ROWS;
  atlas.shown = new Set(state.listed.map(site => site.index));
  atlas.redraw();
  document.getElementById("count").textContent = `${state.listed.length} of ${sites.length}`;
  fillTable();
}

function fillTable() {
  const first = Math.max(0, state.rows - 10 * PAGE_ROWS);
  table.tBodies[0].replaceChildren(...state.listed.slice(first, state.rows).map((site, place) => {
    const cells = COLUMNS.map(({ value, number }) => element("td", { className: number ? "number" : "" }, number ? figure(value(site)) : value(site)));
    cells[1].title = site.name;
    cells[4].title = [words[site.reason], ...site.warnings].join("; ");
    cells[4].prepend(element("span", { style: `color: ${site.group.colour}`, ariaHidden: true }, "● "));
    const row = element("tr", { tabIndex: place ? -1 : 0, onclick: () => pick(site.index, true) }, ...cells);
    row.dataset.site = site.index;
    row.ariaCurrent = site.index === state.picked ? "true" : null;
    return row;
  }));
  more.hidden = state.rows >= state.listed.length;
}

function pick(index, reveal) {
  state.picked = index;
  atlas.pick(index, reveal);
  detail.hidden = index === null;
  table.querySelector("[aria-current]")?.removeAttribute("aria-current");
  if (index === null) return;
  describe(sites[index]);
  const [place, findRow] = [state.listed.indexOf(sites[index]), () => table.querySelector(`[data-site="${index}"]`)];
  if (place >= 0 && !findRow()) {
    state.rows = PAGE_ROWS * (1 + Math.floor(place / PAGE_ROWS));
    fillTable();
  }
  const [row, pane] = [findRow(), table.parentElement];
  if (!row) return;
  row.ariaCurrent = "true";
  pane.scrollTop = Math.min(Math.max(pane.scrollTop, row.offsetTop + row.offsetHeight - pane.clientHeight), row.offsetTop - table.tHead.offsetHeight);
}

function describe(site) {
  const verdict = site.mark.group ? `Rejected: ${words[site.reason]}.` : `Selected, rank ${site.mark.rank}.`;
  const rival = site.rival === null ? [] : [" Displaced by ", element("button", { className: "link", onclick: () => pick(site.rival, true) }, sites[site.rival].name), "."];
  const weight = ([, status]) => ({ failed: 0, warning: 1, reported: 3, missing: 4 })[status] ?? 2;
  const checks = site.checks.map(check => check.map(word => words[word])).sort((a, b) => weight(a) - weight(b));
  const rows = checks.flatMap(([criterion, status, value, threshold, reason]) => {
    const row = element("tr", {}, ...[criterion.replaceAll("_", " "), status, value, threshold].map(text => element("td", {}, text)));
    row.cells[1].className = status;
    return status === "missing" ? [row] : [row, element("tr", { className: "why" }, element("td", {}), element("td", { colSpan: 3 }, reason))];
  });
  const head = element("tr", {}, ...["Check", "Verdict", "Value", "Threshold"].map(title => element("th", {}, title)));
  detail.replaceChildren(
    element("button", { className: "close", ariaLabel: "Close", onclick: () => pick(null) }, "×"),
    element("h2", {}, site.name, " ", element("span", { className: "faint" }, site.name === site.id ? "" : site.id)),
    element("p", {}, element("span", { className: site.mark.group ? "failed" : "passed" }, verdict), ...rival),
    element("dl", {}, ...site.facts.map(([name, value]) => element("div", {}, element("dt", {}, words[name]), element("dd", {}, words[value])))),
    element("table", { hidden: !rows.length }, head, ...rows),
  );
}

for (const column of COLUMNS) {
  const cell = element("th", { className: column.number ? "number" : "", style: `width: ${column.width ?? "auto"}` }, element("button", {}, column.title));
  cell.ariaSort = column === state.column ? "ascending" : null;
  cell.onclick = () => {
    Object.assign(state, { column, direction: column === state.column ? -state.direction : 1 });
    for (const other of cell.parentElement.cells) other.ariaSort = null;
    cell.ariaSort = state.direction > 0 ? "ascending" : "descending";
    list();
  };
  table.tHead.rows[0].append(cell);
}
table.tBodies[0].onkeydown = event => {
  const row = { ArrowDown: event.target.nextSibling, ArrowUp: event.target.previousSibling, Enter: event.target, " ": event.target }[event.key];
  if (!row) return;
  event.preventDefault();
  row.focus();
  row.click();
};
document.onkeydown = event => { if (event.key === "Escape") pick(null); };
filter.append(new Option("selected", 0), new Option("with a warning", "warned"), new Option("rejected", "rejected"));
filter.append(...scene.groups.slice(1).map((group, index) => new Option(`– ${group.name}`, index + 1)));
search.oninput = filter.onchange = list;
more.onclick = () => {
  state.rows += PAGE_ROWS;
  fillTable();
};
list();
drawAreas(sites, bounds, scene.groups[0].colour);
drawAgreement(sites, scene.groups[0].colour, index => pick(index, true));
