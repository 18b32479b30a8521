// The columns of the sites: choosing them, filtering on them, and colouring by them.

const VIRIDIS = ["#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#e8d81a"];
const CLASS_COLOURS = ["#0072b2", "#e69f00", "#00795c", "#cc79a7", "#56b4e9", "#d55e00", "#8c6d31", "#4d4d4d"];
const UNKNOWN_COLOUR = "#b5bbbe";

/** A column has its `name`, `isNumber`, and `value(site)`, which may be null. */
function readColumns(data) {
  const read = ({ name, is_attribute, numbers, words }) => ({
    name,
    isAttribute: is_attribute,
    isNumber: numbers !== null,
    value: site => (numbers ? numbers[site.index] : (data.words[words[site.index]] ?? null)),
  });
  const score = { name: "rank_score", isNumber: true, value: site => site.score };
  return new Map([...data.columns.map(read), score].map(column => [column.name, column]));
}

function knownValues(column, sites) {
  return sites.map(column.value).filter(value => value !== null);
}

function rangeOf(values) {
  return values.reduce(([least, most], value) => [Math.min(least, value), Math.max(most, value)], [Infinity, -Infinity]);
}

/** Lists `names` in a select, after `first` if it is given. */
function offer(select, names, chosen, first) {
  const options = names.map(name => new Option(name, name));
  select.replaceChildren(...(first ? [new Option(first, "")] : []), ...options);
  select.value = names.includes(chosen) ? chosen : (select.options[0]?.value ?? "");
}

/** Its `title`, `colourOf(site)`, and the `entries` of the legend as pairs of a text and a colour. */
function colourScale(column, sites) {
  const values = knownValues(column, sites);
  const title = column.name;
  const unknown = values.length < sites.length ? [["unknown", UNKNOWN_COLOUR]] : [];
  if (!column.isNumber) {
    const classes = [...new Set(values)].sort();
    const colours = new Map(classes.map((name, index) => [name, CLASS_COLOURS[index % CLASS_COLOURS.length]]));
    return { title, colourOf: site => colours.get(column.value(site)) ?? UNKNOWN_COLOUR, entries: [...[...colours].slice(0, 24), ...unknown] };
  }
  // Each class holds as many sites, so that a few extreme ones do not flatten the rest.
  values.sort((a, b) => a - b);
  const starts = [...new Set(VIRIDIS.map((_, index) => values[Math.floor((index * values.length) / VIRIDIS.length)]))];
  const colour = index => VIRIDIS[Math.round((index * (VIRIDIS.length - 1)) / Math.max(1, starts.length - 1))];
  const colourOf = site => {
    const value = column.value(site);
    return value === null ? UNKNOWN_COLOUR : colour(starts.findLastIndex(start => start <= value));
  };
  const entries = values.length > 0 ? starts.map((start, index) => [`≥ ${formatNumber(start)}`, colour(index)]) : [];
  return { title, colourOf, entries: [...entries, ...unknown] };
}

/** The chips that choose columns and filter on them. They edit `choices.columns` and `choices.filters`. */
class ColumnTools {
  constructor(choices, onChange) {
    this.choices = choices;
    this.onChange = onChange;
    this.adder = document.getElementById("add-filter");
    // A key moves a closed list by one name. So while keys are used, each name replaces the last, until the list is left.
    let isUsingKeys = false;
    let passing = null;
    const settle = () => {
      isUsingKeys = false;
      passing = null;
      this.adder.value = "";
    };
    this.adder.onkeydown = () => {
      isUsingKeys = true;
    };
    this.adder.onblur = settle;
    this.adder.onpointerdown = settle;
    this.adder.onchange = () => {
      choices.filters = choices.filters.filter(filter => filter !== passing);
      passing = { name: this.adder.value, least: "", most: "", text: "" };
      if (passing.name) {
        choices.filters.push(passing);
      }
      if (!isUsingKeys) {
        settle();
      }
      this.buildFilters();
      onChange();
    };
  }

  show(columns, sites) {
    this.columns = columns;
    this.sites = sites;
    offer(this.adder, [...columns.keys()], "", "Add a filter…");
    document.getElementById("column-list").replaceChildren(...[...columns.keys()].map(name => this.checkbox(name)));
    this.buildFilters();
  }

  checkbox(name) {
    const box = element("input", { type: "checkbox", checked: this.choices.columns.includes(name) });
    box.onchange = () => {
      const others = this.choices.columns.filter(other => other !== name);
      this.choices.columns = box.checked ? [...others, name] : others;
      this.onChange();
    };
    return element("label", {}, box, name);
  }

  get filters() {
    return this.choices.filters.filter(filter => this.columns.has(filter.name));
  }

  buildFilters() {
    document.getElementById("chips").replaceChildren(...this.filters.map(filter => this.chip(filter)));
  }

  chip(filter) {
    const column = this.columns.get(filter.name);
    const field = (part, label, placeholder) => {
      const type = column.isNumber ? "number" : "text";
      const input = element("input", { type, step: "any", value: filter[part], placeholder, ariaLabel: `${filter.name} ${label}` });
      input.oninput = () => {
        filter[part] = input.value;
        this.onChange();
      };
      return input;
    };
    const remove = () => {
      this.choices.filters.splice(this.choices.filters.indexOf(filter), 1);
      this.buildFilters();
      this.onChange();
      this.adder.focus();
    };
    const [least, most] = column.isNumber ? rangeOf(knownValues(column, this.sites)).map(formatNumber) : [];
    const fields = column.isNumber ? [field("least", "from", least), "to", field("most", "to", most)] : [field("text", "contains", "contains")];
    const close = element("button", { className: "link", ariaLabel: `Remove the filter on ${filter.name}`, onclick: remove }, "×");
    return element("span", { className: "chip" }, filter.name, ...fields, close);
  }

  admits(site) {
    return this.filters.every(({ name, least, most, text }) => {
      const value = this.columns.get(name).value(site);
      if (value === null) {
        return !least && !most && !text;
      }
      return (!least || value >= Number(least)) && (!most || value <= Number(most)) && searchable(`${value}`).includes(searchable(text));
    });
  }
}

/** Text that a spreadsheet would run as a formula gets an apostrophe. */
function csvField(value) {
  if (typeof value !== "string") {
    return value ?? "";
  }
  const inert = /^ *[=+\-@\t\r]/.test(value) ? `'${value}` : value;
  return `"${inert.replaceAll('"', '""')}"`;
}

function downloadCsv(sites, columns) {
  const header = ["site_id", "site_label", "site_status", "rank", "decision_reason", ...columns.keys()];
  const line = site => {
    const own = [site.id, site.name, site.word(site.status), site.mark.rank, site.reason];
    return [...own, ...[...columns.values()].map(column => column.value(site))];
  };
  const text = [header, ...sites.map(line)].map(fields => `${fields.map(csvField).join(",")}\r\n`).join("");
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  element("a", { href, download: "sites.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
