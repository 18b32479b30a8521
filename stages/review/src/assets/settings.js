// The campaign's settings and rules in the panel.

/**
 * @typedef {object} SettingRow
 * @property {HTMLElement} node
 * @property {Field} field
 * @property {HTMLElement} message
 * @property {string} home The id of the list that holds it. It stays there once it has been used.
 * @property {boolean} isUsed
 * @property {boolean} isBeingTyped Whether it holds text that has not been sent yet.
 */

/** @type {Record<string, string>} */
const TITLES = { dem_area_light: "Basins sought", spatial_selection: "The network" };

/**
 * The heading above a setting, from the table that holds its key.
 * @param {string} key
 */
function titleOf(key) {
  const tables = key.split(".").slice(0, -1);
  const name = tables[tables.length - 1];
  return tables[1] === "rules" ? `Rule: ${name}` : (TITLES[name] ?? name.replaceAll("_", " "));
}

// biome-ignore lint/correctness/noUnusedVariables: live_page.js makes one
class Settings {
  /** @param {Connection} server */
  constructor(server) {
    this.server = server;
    /**
     * By key. A row is made once, so that it keeps the focus.
     * @type {Map<string, SettingRow>}
     */
    this.rows = new Map();
    this.layout = "";
    /**
     * The position of a drag that waits for its turn. A later position replaces it.
     * @type {{ key: string, value: unknown, drag?: string } | null}
     */
    this.waiting = null;
    const form = /** @type {HTMLFormElement} */ (byId("new-rule").querySelector("form"));
    form.onsubmit = event => {
      event.preventDefault();
      this.addRule(form);
    };
  }

  get hasTypedText() {
    return [...this.rows.values()].some(row => row.isBeingTyped && row.node.isConnected);
  }

  /**
   * @param {string} key
   * @param {unknown} value
   * @param {string} [drag]
   */
  set(key, value, drag) {
    if (drag && this.waiting?.drag === drag) {
      this.waiting.value = value;
      return;
    }
    const set = { key, value, drag };
    this.waiting = set;
    this.server.send(() => {
      if (this.waiting === set) {
        this.waiting = null;
      }
      return { change: { set } };
    });
  }

  /** @param {HTMLFormElement} form */
  async addRule(form) {
    const written = new FormData(form);
    const rule = { name: String(written.get("rule")), require: String(written.get("require")) };
    const { error } = await this.server.ask(() => ({ change: { add_rule: rule } }));
    byId("rule-error").textContent = error ?? "";
    if (!error) {
      form.reset();
    }
  }

  /**
   * @param {Control} control
   * @returns {SettingRow}
   */
  newRow(control) {
    const field = FIELD_MAKERS[control.kind](control, (value, drag) => {
      row.isUsed = true;
      this.set(control.key, value, drag);
    });
    const name = element("span", {}, control.key.slice(control.key.lastIndexOf(".") + 1).replaceAll("_", " "));
    const message = element("p", { className: "field-error", role: "alert" });
    const node = element("div", { className: "control", title: control.meaning }, name, ...field.nodes, message);
    const row = { node, field, message, home: "", isUsed: false, isBeingTyped: false };
    for (const type of ["input", "change", "focusout"]) {
      node.addEventListener(type, () => {
        row.isBeingTyped = type === "input";
        this.server.announce();
      });
    }
    this.rows.set(control.key, row);
    return row;
  }

  /** @param {ServerStatus} status */
  show({ controls, field_error }) {
    const placed = controls.map(control => ({ control, row: this.rows.get(control.key) ?? this.newRow(control) }));
    for (const { control, row } of placed) {
      if (!row.isUsed) {
        row.home = control.is_prominent ? "controls" : "more-controls";
      }
      if (!row.isBeingTyped) {
        row.field.show(control.value);
      }
      const message = control.key === field_error?.key ? field_error.message : "";
      if (row.message.textContent !== message) {
        row.message.textContent = message;
      }
    }
    const layout = placed.map(({ control, row }) => `${control.key} ${row.home}`).join();
    if (layout !== this.layout) {
      this.layout = layout;
      for (const home of ["controls", "more-controls"]) {
        this.arrange(byId(home), placed.filter(({ row }) => row.home === home));
      }
    }
  }

  /**
   * @param {HTMLElement} home
   * @param {{ control: Control, row: SettingRow }[]} placed
   */
  arrange(home, placed) {
    const nodes = placed.flatMap(({ control, row }, index) => {
      const startsGroup = index === 0 || titleOf(placed[index - 1].control.key) !== titleOf(control.key);
      return startsGroup ? [this.heading(control), row.node] : [row.node];
    });
    keepingFocus(() => home.replaceChildren(...nodes));
  }

  /** @param {Control} control */
  heading(control) {
    const [, list, name] = control.key.split(".");
    const heading = element("h3", {}, titleOf(control.key));
    if (list === "rules" && control.is_prominent) {
      const onclick = () => this.server.send({ change: { remove_rule: { name } } });
      heading.append(" ", element("button", { className: "link", ariaLabel: `Delete the rule ${name}`, onclick }, "Delete"));
    }
    return heading;
  }

  /** @param {string} key */
  reveal(key) {
    const row = this.rows.get(key);
    row?.node.closest("details")?.setAttribute("open", "");
    row?.field.nodes[0].focus();
    row?.message.scrollIntoView({ block: "nearest" });
  }
}
