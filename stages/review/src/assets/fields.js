// The field for each kind of setting.

/**
 * @typedef {(value: unknown, drag?: string) => void} SetValue `drag` is the same for all the positions of one drag.
 * @typedef {{ nodes: HTMLElement[], show: (value: unknown) => void }} Field
 * @typedef {(control: Control, set: SetValue) => Field} FieldMaker
 */

/**
 * A slider's top is fixed when it first appears, so that it does not move under the hand.
 * @param {Control} control
 */
function sliderTop({ key, value, most }) {
  const usual = key.endsWith("_km") ? 50 : 100;
  return Math.min(most ?? Infinity, value ? roundStep(2 * Math.abs(Number(value))) : usual);
}

/** @type {FieldMaker} */
function numberField(control, set) {
  const top = sliderTop(control);
  const step = control.kind === "integer" ? 1 : roundStep(top / 500);
  const range = { min: String(control.least ?? step), max: String(top), step: String(step) };
  const slider = element("input", { type: "range", ...range, ariaLabel: `${control.key}, slider` });
  const field = element("input", { type: "number", step: "any", placeholder: "unset", ariaLabel: control.key });
  let drag = "";
  const startDrag = () => {
    drag = `${control.key} ${Date.now()} ${Math.random()}`;
  };
  // The arrow keys move a slider in one drag, until it loses the focus.
  slider.onfocus = startDrag;
  slider.onpointerdown = startDrag;
  slider.oninput = () => {
    field.value = slider.value;
    set(Number(slider.value), drag || undefined);
  };
  field.onchange = () => {
    slider.value = field.value || range.min;
    set(field.value === "" ? null : Number(field.value));
  };
  /** @param {unknown} value */
  const show = value => {
    field.value = String(value ?? "");
    slider.value = String(value ?? range.min);
  };
  return { nodes: [field, slider], show };
}

/** @type {FieldMaker} */
function switchField(control, set) {
  const box = element("input", { type: "checkbox", ariaLabel: control.key, onchange: () => set(box.checked) });
  return { nodes: [box], show: value => Object.assign(box, { checked: value === true }) };
}

/** @type {FieldMaker} */
function choiceField(control, set) {
  const select = element("select", { ariaLabel: control.key, onchange: () => set(select.value || null) });
  offer(select, control.choices, "", "default");
  return { nodes: [select], show: value => Object.assign(select, { value: value ?? "" }) };
}

/**
 * @param {(text: string) => unknown} read
 * @param {string} separator What stands between the items of a list.
 * @returns {FieldMaker}
 */
function textField(read, separator) {
  return (control, set) => {
    const area = element("textarea", { rows: 2, spellcheck: false, ariaLabel: control.key });
    area.onchange = () => set(read(area.value));
    area.onkeydown = event => {
      if (event.key === "Enter" && control.kind !== "expressions") {
        event.preventDefault();
        area.blur();
      }
    };
    return { nodes: [area], show: value => Object.assign(area, { value: [value ?? ""].flat().join(separator) }) };
  };
}

/** @type {Record<ControlKind, FieldMaker>} */
// biome-ignore lint/correctness/noUnusedVariables: settings.js reads it
const FIELD_MAKERS = {
  number: numberField,
  integer: numberField,
  switch: switchField,
  choice: choiceField,
  expression: textField(text => text, ""),
  expressions: textField(text => text.split("\n").filter(line => line.trim()), "\n"),
  numbers: textField(text => text.split(/[ ,;]+/).filter(Boolean).map(Number), ", "),
};
