// Keeps the user's choices after the # of the page's address, so that a link restores them.

const LISTS = { columns: "column", axes: "axis", switched: "switch" };
const TEXTS = ["site", "search", "show", "colour", "sort"];

/** Whatever is not understood is left out. */
function readAddress() {
  const written = new URLSearchParams(location.hash.slice(1));
  const choices = Object.fromEntries(TEXTS.map(name => [name, written.get(name) ?? ""]));
  for (const [list, item] of Object.entries(LISTS)) {
    choices[list] = written.getAll(item);
  }
  choices.filters = written.getAll("filter").map(filter => {
    const [name, least = "", most = "", ...text] = filter.split("~");
    return { name, least, most, text: text.join("~") };
  });
  const view = written.get("view")?.split("~").map(Number);
  choices.view = view?.length === 3 && view.every(Number.isFinite) && view[2] > 0 ? view : null;
  return choices;
}

function writeAddress(choices) {
  const written = new URLSearchParams(TEXTS.filter(name => choices[name]).map(name => [name, choices[name]]));
  for (const [list, item] of Object.entries(LISTS)) {
    choices[list].forEach(name => written.append(item, name));
  }
  for (const { name, least, most, text } of choices.filters) {
    written.append("filter", [name, least, most, text].join("~"));
  }
  if (choices.view) {
    written.set("view", choices.view.map(value => Number(value.toPrecision(9))).join("~"));
  }
  // A page that a notebook shows has no address of its own.
  if (location.protocol !== "about:") {
    history.replaceState(null, "", `#${written}`);
  }
}
