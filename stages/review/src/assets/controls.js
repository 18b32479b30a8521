// The campaign's settings, as fields and sliders.

/** A slider's top is fixed when it first appears, so that it does not move under the hand. */
function sliderTop({ key, value, most }) {
  const usual = key.endsWith("_km") ? 50 : 100;
  return Math.min(most ?? Infinity, value ? roundStep(2 * value) : usual);
}

/** Each of these gives its `nodes`, and `show(value)`. It calls `set(value)` on a change. */
function numberField(control, set) {
  const top = sliderTop(control);
  const step = control.kind === "integer" ? 1 : roundStep(top / 500);
  const min = control.least ?? step;
  const slider = element("input", { type: "range", min, max: top, step, ariaLabel: `${control.key}, slider` });
  const field = element("input", { type: "number", step: "any", placeholder: "unset", ariaLabel: control.key });
  slider.oninput = () => {
    field.value = slider.value;
    set(Number(slider.value));
  };
  field.onchange = () => {
    slider.value = field.value || min;
    set(field.value === "" ? null : Number(field.value));
  };
  const show = value => {
    field.value = value ?? "";
    slider.value = value ?? min;
  };
  return { nodes: [field, slider], show };
}

function switchField(control, set) {
  const box = element("input", { type: "checkbox", ariaLabel: control.key, onchange: () => set(box.checked) });
  return { nodes: [box], show: value => (box.checked = value) };
}

function choiceField(control, set) {
  const select = element("select", { ariaLabel: control.key, onchange: () => set(select.value || null) });
  return { nodes: [select], show: value => offer(select, control.choices, value, "default") };
}

/** `read` turns the text into the value, and `write` does the reverse. */
function textField(read, write) {
  return (control, set) => {
    const area = element("textarea", { rows: 2, spellcheck: false, ariaLabel: control.key });
    area.onchange = () => set(read(area.value));
    area.onkeydown = event => {
      if (event.key === "Enter" && control.kind !== "expressions") {
        event.preventDefault();
        area.blur();
      }
    };
    return { nodes: [area], show: value => (area.value = write(value)) };
  };
}

const FIELDS = {
  number: numberField,
  integer: numberField,
  switch: switchField,
  choice: choiceField,
  expression: textField(text => text, text => text),
  expressions: textField(text => text.split("\n").filter(line => line.trim()), list => list.join("\n")),
  numbers: textField(text => text.split(/[ ,;]+/).filter(Boolean).map(Number), list => list.join(", ")),
};

const TITLES = { dem_area_light: "Basins sought", spatial_selection: "The network" };

/** The heading above a control, from the table that holds its key. */
function titleOf(key) {
  const tables = key.split(".").slice(0, -1);
  const name = tables.at(-1);
  return TITLES[name] ?? (tables[1] === "rules" ? `Rule: ${name}` : name.replaceAll("_", " "));
}

class Controls {
  /** `set(key, value)` is called on each change, and `removeRule(name)` when a rule is deleted. */
  constructor(set, removeRule) {
    this.set = set;
    this.removeRule = removeRule;
    /** By key. A field is made once, so that it keeps the focus. */
    this.fields = new Map();
    this.layout = "";
    /** A control that has been used stays where it is, although the campaign then writes it. */
    this.usedIn = new Map();
  }

  fieldOf(control) {
    if (!this.fields.has(control.key)) {
      const field = FIELDS[control.kind](control, value => {
        this.usedIn.set(control.key, row.parentElement.id);
        this.set(control.key, value);
      });
      const name = element("span", {}, control.key.split(".").at(-1).replaceAll("_", " "));
      const row = element("div", { className: "control", title: control.meaning }, name, ...field.nodes);
      this.fields.set(control.key, { ...field, row });
    }
    return this.fields.get(control.key);
  }

  show(controls) {
    const homeOf = control => this.usedIn.get(control.key) ?? (control.is_prominent ? "controls" : "more-controls");
    const layout = controls.map(control => `${control.key} ${homeOf(control)}`).join();
    if (layout !== this.layout) {
      this.layout = layout;
      for (const home of ["controls", "more-controls"]) {
        this.arrange(document.getElementById(home), controls.filter(control => homeOf(control) === home));
      }
    }
    for (const control of controls) {
      const field = this.fieldOf(control);
      if (!field.row.contains(document.activeElement)) {
        field.show(control.value);
      }
    }
  }

  heading(control, title) {
    const [, list, name] = control.key.split(".");
    const remove = element("button", { className: "link", ariaLabel: `Delete the rule ${name}`, onclick: () => this.removeRule(name) }, "Delete");
    return element("h3", {}, title, ...(list === "rules" && control.is_prominent ? [" ", remove] : []));
  }

  arrange(home, controls) {
    const rows = controls.flatMap((control, index) => {
      const title = titleOf(control.key);
      const startsGroup = index === 0 || titleOf(controls[index - 1].key) !== title;
      return [...(startsGroup ? [this.heading(control, title)] : []), this.fieldOf(control).row];
    });
    home.replaceChildren(...rows);
  }
}
