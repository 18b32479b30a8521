// The card that describes the picked site.

/** Failures are listed first, and checks without evidence last. */
function checkOrder(check) {
  return { failed: 0, warning: 1, reported: 3, missing: 4 }[check.status] ?? 2;
}

function checkTable(site) {
  const checks = site.checks.map(indexes => {
    const [criterion, status, value, threshold, reason] = indexes.map(site.word);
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
    const reason = element("td", { colSpan: 3 }, check.reason);
    table.append(element("tr", {}, ...cells), element("tr", { className: "why" }, element("td", {}), reason));
  }
  return table;
}

function verdictParagraph(site, rival, onPick) {
  if (site.isExisting) {
    return element("p", {}, `This is ${site.reason}.`);
  }
  const selected = site.mark.rank ? `Selected, rank ${site.mark.rank}.` : "Selected.";
  const verdict = site.isSelected ? selected : `Rejected: ${site.reason}.`;
  const paragraph = element("p", {}, element("span", { className: site.isSelected ? "passed" : "failed" }, verdict));
  if (rival) {
    const link = element("button", { className: "link", onclick: () => onPick(rival) }, rival.name);
    paragraph.append(" Displaced by ", link, ".");
  }
  return paragraph;
}

function factList(site) {
  const fact = (name, ...value) => element("div", {}, element("dt", {}, name), element("dd", {}, ...value));
  const list = element("dl", {}, ...site.facts.map(indexes => fact(...indexes.map(site.word))));
  if (site.degrees) {
    list.prepend(fact(formatPlace(site.degrees), openStreetMapLink(site.degrees, 14, "OpenStreetMap")));
  }
  return list;
}

/** Fills the card of details, or hides it if there is no content. */
function showCard(onClose, ...content) {
  const card = document.getElementById("detail");
  card.hidden = content.length === 0;
  card.replaceChildren(element("button", { className: "close", ariaLabel: "Close", onclick: onClose }, "×"), ...content);
}

function siteHeading(site) {
  return element("h2", {}, site.name, " ", element("span", { className: "faint" }, site.name === site.id ? "" : site.id));
}
