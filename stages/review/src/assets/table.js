// The table of sites, with its search, its filter and its sorting.

const PAGE_ROWS = 200;
/** Earlier rows are dropped beyond this many, so that the page stays quick. */
const MOST_ROWS = 10 * PAGE_ROWS;

const COLUMNS = [
  { title: "Rank", width: "54px", isNumber: true, value: site => site.mark.rank },
  { title: "Site", width: "auto", value: site => site.name, tooltip: site => site.name },
  { title: "km²", width: "58px", isNumber: true, value: site => site.area },
  { title: "Score", width: "62px", isNumber: true, value: site => site.score },
  {
    title: "Decision",
    width: "112px",
    hasColour: true,
    value: site => site.group.name + (site.warnings.length > 0 ? " ⚠" : ""),
    tooltip: site => [site.reason, ...site.warnings].join("; "),
  },
];

class SiteTable {
  /** It edits `choices.search`, `choices.show` and `choices.sort`. `handlers` has `onPick(site)` and `onChange()`. */
  constructor(choices, handlers) {
    this.choices = choices;
    this.handlers = handlers;
    this.collator = new Intl.Collator("en", { numeric: true });
    this.listed = [];
    /** The position in `listed` after the last row shown. */
    this.end = PAGE_ROWS;
    this.picked = null;

    this.table = document.getElementById("sites");
    this.search = document.getElementById("search");
    this.filter = document.getElementById("filter");
    this.more = document.getElementById("more");
    this.search.value = choices.search;
    const choose = () => {
      choices.search = this.search.value;
      choices.show = this.filter.value;
      handlers.onChange();
    };
    this.search.oninput = choose;
    this.filter.onchange = choose;
    this.more.onclick = () => this.showUpTo(this.end + PAGE_ROWS);
    this.table.tBodies[0].onkeydown = event => this.moveWithKey(event);
  }

  setSites(sites, groups, scoresAreDays) {
    this.sites = sites;
    this.scoresAreDays = scoresAreDays;
    this.searchTexts = sites.map(site =>
      searchable([site.id, site.name, site.group.name, site.reason, ...site.warnings].join(" ")),
    );
    const existing = groups.some(group => group.is_existing) ? ["existing"] : [];
    const causes = groups.slice(1).filter(group => !group.is_existing).map(group => `– ${group.name}`);
    offer(this.filter, ["selected", "with a warning", ...existing, "rejected", ...causes], this.choices.show, "All sites");
  }

  buildHeader() {
    const isDays = column => column.title === "Score" && this.scoresAreDays;
    const cellOf = column => {
      const cell = element("th", { className: column.isNumber ? "number" : "" }, element("button", {}, isDays(column) ? "Days" : column.title));
      cell.title = column.title === "Score" ? (isDays(column) ? "The days with a flow, by which gauges are ranked" : "The score by which sites are ranked") : "";
      cell.style.width = column.width;
      cell.ariaSort = column === this.sortColumn ? (this.sortDirection > 0 ? "ascending" : "descending") : null;
      cell.onclick = () => {
        const place = cell.cellIndex;
        this.choices.sort = column === this.sortColumn && this.sortDirection > 0 ? `-${column.title}` : column.title;
        this.handlers.onChange();
        this.table.tHead.rows[0].cells[place].firstChild.focus();
      };
      return cell;
    };
    this.table.tHead.rows[0].replaceChildren(...this.columns.map(cellOf));
  }

  passesFilter(site) {
    switch (this.filter.value) {
      case "":
        return true;
      case "selected":
        return site.isSelected;
      case "rejected":
        return !site.isSelected && !site.isExisting;
      case "existing":
        return site.isExisting;
      case "with a warning":
        return site.warnings.length > 0;
      default:
        return !site.isSelected && `– ${site.group.name}` === this.filter.value;
    }
  }

  /** Sites without a value come last, in both directions, and the selected ones first among them. */
  compare(firstSite, secondSite) {
    const first = this.sortColumn.value(firstSite);
    const second = this.sortColumn.value(secondSite);
    if (first === null || second === null) {
      return Number(first === null) - Number(second === null) || secondSite.isSelected - firstSite.isSelected;
    }
    const order = this.sortColumn.isNumber ? first - second : this.collator.compare(first, second);
    return this.sortDirection * order;
  }

  /** Lists the sites that `admits` lets through, with the user's own columns before the decision. */
  list(chosenColumns, admits) {
    const own = chosenColumns.map(column => ({ ...column, title: column.name, width: `${7.5 * column.name.length + 30}px` }));
    const isRanked = this.sites.some(site => site.mark.rank);
    const leading = COLUMNS.slice(0, -1).filter(column => isRanked || !["Rank", "Score"].includes(column.title));
    this.columns = [...leading, ...own, COLUMNS.at(-1)];
    this.sortColumn = this.columns.find(column => column.title === this.choices.sort.replace(/^-/, "")) ?? COLUMNS[0];
    this.sortDirection = this.choices.sort.startsWith("-") ? -1 : 1;
    this.buildHeader();

    const terms = searchable(this.search.value).split(/\s+/);
    const matchesSearch = site => terms.every(term => this.searchTexts[site.index].includes(term));
    this.listed = this.sites.filter(site => this.passesFilter(site) && matchesSearch(site) && admits(site));
    this.listed.sort((first, second) => this.compare(first, second));
    document.getElementById("count").textContent = `${this.listed.length} of ${this.sites.length}`;
    this.showUpTo(PAGE_ROWS);
  }

  showUpTo(end) {
    this.end = end;
    const rows = this.listed.slice(Math.max(0, end - MOST_ROWS), end).map(site => this.buildRow(site));
    if (rows.length > 0) {
      rows[0].tabIndex = 0;
    }
    this.table.tBodies[0].replaceChildren(...rows);
    this.more.hidden = end >= this.listed.length;
  }

  buildRow(site) {
    const row = element("tr", { tabIndex: -1, onclick: () => this.handlers.onPick(site) });
    row.dataset.site = site.index;
    row.ariaCurrent = site === this.picked ? "true" : null;
    for (const column of this.columns) {
      const value = column.value(site);
      const cell = element("td", {}, column.isNumber ? formatNumber(value) : (value ?? ""));
      cell.className = column.isNumber ? "number" : "";
      if (column.tooltip) {
        cell.title = column.tooltip(site);
      }
      if (column.hasColour) {
        cell.prepend(element("span", { style: `color: ${site.group.colour}`, ariaHidden: true }, "● "));
      }
      row.append(cell);
    }
    return row;
  }

  rowOf(site) {
    return this.table.querySelector(`[data-site="${site.index}"]`);
  }

  /** Highlights a site's row and scrolls to it. `site` may be null. */
  highlight(site) {
    this.picked = site;
    this.table.querySelector("[aria-current]")?.removeAttribute("aria-current");
    const position = this.listed.indexOf(site);
    if (position < 0) {
      return;
    }
    if (!this.rowOf(site)) {
      this.showUpTo(PAGE_ROWS * (1 + Math.floor(position / PAGE_ROWS)));
    }
    const row = this.rowOf(site);
    const pane = this.table.parentElement;
    const scrollWithRowAtBottom = row.offsetTop + row.offsetHeight - pane.clientHeight;
    const scrollWithRowAtTop = row.offsetTop - this.table.tHead.offsetHeight;
    row.ariaCurrent = "true";
    pane.scrollTop = clamp(pane.scrollTop, scrollWithRowAtBottom, scrollWithRowAtTop);
  }

  moveWithKey(event) {
    const current = event.target;
    const targets = { ArrowDown: current.nextSibling, ArrowUp: current.previousSibling, Enter: current, " ": current };
    const row = targets[event.key];
    if (row) {
      event.preventDefault();
      row.focus();
      row.click();
    }
  }
}
