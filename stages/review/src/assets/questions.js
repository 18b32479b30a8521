// What the user must answer: whether to restore the work of an earlier server, and which of two changes stays.

// biome-ignore lint/correctness/noUnusedVariables: live_page.js makes one
class Questions {
  /** @param {Connection} server */
  constructor(server) {
    this.server = server;
    this.asked = "";
  }

  /**
   * @param {string} text
   * @param {PageCommand} command
   */
  answer(text, command) {
    return element("button", { onclick: () => this.server.send(command) }, text);
  }

  /** @param {Offer} offer */
  offerCard({ changes, is_on_changed_files }) {
    const since = is_on_changed_files ? " The campaign's files have changed since." : "";
    const answers = [
      this.answer("Restore them", { restore: { is_wanted: true } }),
      this.answer("Forget them", { restore: { is_wanted: false } }),
    ];
    return element(
      "div",
      { className: "question" },
      element("p", {}, `You left these changes unsaved last time.${since}`),
      element("ul", {}, ...changes.map(text => element("li", {}, text))),
      element("div", { className: "actions" }, ...answers),
    );
  }

  /** @param {Conflict} conflict */
  conflictCard({ subject, question, can_keep }) {
    const answers = [this.answer("Follow the file", { resolve: { subject, keeps_change: false } })];
    if (can_keep) {
      answers.push(this.answer("Keep my change", { resolve: { subject, keeps_change: true } }));
    }
    return element("div", { className: "question" }, element("p", {}, question), element("div", { className: "actions" }, ...answers));
  }

  /** @param {ServerStatus} status */
  show({ offer, conflicts }) {
    if (JSON.stringify([offer, conflicts]) !== this.asked) {
      this.asked = JSON.stringify([offer, conflicts]);
      byId("questions").replaceChildren(...(offer ? [this.offerCard(offer)] : []), ...conflicts.map(conflict => this.conflictCard(conflict)));
    }
  }
}
