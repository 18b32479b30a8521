// Talks to `sitesel serve`: sends the user's changes, and shows each new result in place.

const MOST_NAMED = 4;
const MOST_LISTED = 100;
const RETRY_MS = 1000;

class LiveServer {
  constructor() {
    this.token = new URLSearchParams(location.search).get("token");
    this.status = { version: "" };
    /** The ids of the result and of the basemap on screen. */
    this.shown = { result_id: null, ground_id: null };
    /** Commands go one after another, so that the last position of a slider wins. */
    this.queue = Promise.resolve();
    this.waitingValues = new Map();
    this.complaint = "";
    /** Why the page may be out of date. */
    this.outage = "";
    const removeRule = name => this.send({ change: { remove_rule: { name } } });
    this.controls = new Controls((key, value) => this.set(key, value), removeRule);
  }

  async request(path, options, after = "") {
    const response = await fetch(`/${path}?token=${this.token}&after=${after}`, options);
    if (!response.ok && path !== "command") {
      throw new Error(`status ${response.status}`);
    }
    return response.json();
  }

  /** Gives the answer, or nothing if the command is refused. `command` may be a function that gives it. */
  send(command) {
    const post = async () => {
      const body = JSON.stringify(typeof command === "function" ? command() : command);
      const { answer, error } = await this.request("command", { method: "POST", body });
      this.complain(error ?? "");
      return answer;
    };
    this.queue = this.queue.then(post).catch(() => this.complain("sitesel does not answer."));
    return this.queue;
  }

  set(key, value) {
    const isWaiting = this.waitingValues.has(key);
    this.waitingValues.set(key, value);
    if (!isWaiting) {
      this.send(() => {
        const latest = this.waitingValues.get(key);
        this.waitingValues.delete(key);
        return { change: { set: { key, value: latest } } };
      });
    }
  }

  complain(text) {
    this.complaint = text;
    const error = document.getElementById("error");
    document.getElementById("undo").disabled = !this.status.changes && !text;
    error.textContent = this.outage || text || (this.status.error ? `${this.status.error}\nThe page shows the last good result.` : "");
    error.hidden = error.textContent === "";
  }

  /** After a request that fails, it says so and tries again. */
  async follow() {
    for (;;) {
      try {
        this.status = await this.request("status", {}, this.outage ? "" : this.status.version);
        if (this.status.result_id !== this.shown.result_id) {
          await this.showResult();
        }
        this.outage = "";
        this.showStatus();
      } catch {
        this.outage = "sitesel does not answer, so this page may be out of date. If sitesel has stopped, start it again and open the new address.";
        this.complain(this.complaint);
        await new Promise(resume => setTimeout(resume, RETRY_MS));
      }
    }
  }

  async showResult() {
    const { result_id, ground_id } = this.status;
    const isNewGround = ground_id !== this.shown.ground_id;
    const [ground, result] = await Promise.all([isNewGround ? this.request("ground") : null, this.request("result")]);
    // sitesel has escaped all the text in these two.
    document.getElementById("totals").innerHTML = result.totals;
    document.getElementById("summary").innerHTML = result.summary;
    show(ground, result);
    showDecisions(this);
    this.showNews(this.status.run);
    this.shown = { result_id, ground_id };
  }

  showStatus() {
    const { is_running, progress, changes, undone, error, controls } = this.status;
    const bar = document.getElementById("progress");
    bar.hidden = !is_running;
    [bar.title, bar.value, bar.max] = progress ? [progress[0], progress[1] - 0.5, progress[2]] : ["", 0, 1];
    document.getElementById("stage").textContent = is_running && progress ? `Running ${progress[0]}…` : "";
    document.getElementById("save").disabled = changes === 0 || is_running || error !== null;
    document.getElementById("redo").disabled = undone === 0;
    document.getElementById("discard").disabled = changes === 0;
    // After an error the fields keep what was typed, so that it can be corrected.
    if (!is_running && !error) {
      this.controls.show(controls);
    }
    this.complain(this.complaint);
  }

  showNews({ stages, entered, left, notices }) {
    const ran = stages.filter(stage => stage.status === "ran");
    const seconds = ran.reduce((sum, stage) => sum + stage.seconds, 0).toFixed(2);
    const names = ran.map(stage => stage.name);
    const named = names.length > MOST_NAMED ? `${names.length} stages` : names.join(", ");
    const work = ran.length === 0 ? "All from the cache." : `Ran ${named} in ${seconds} s.`;
    const link = ({ site_id, reason }) => {
      const site = sites.find(site => site.id === site_id);
      return element("button", { className: "link", title: reason, onclick: () => site && pickAndZoom(site) }, site?.name ?? site_id);
    };
    const moves = (changes, verb, className) => {
      const count = element("summary", {}, element("strong", { className }, `${changes.length} ${verb}`));
      const links = changes.slice(0, MOST_LISTED).map(link);
      const rest = changes.length > MOST_LISTED ? "…" : "";
      return element("details", { hidden: changes.length === 0, open: entered.length + left.length <= 2 }, count, ...links, rest);
    };
    document.getElementById("news").replaceChildren(
      element("p", { className: "faint", title: names.join(", ") }, work),
      moves(entered, "entered", "passed"),
      moves(left, "left", "failed"),
    );
    // The notes of the last stages are about the selection itself, so they come first.
    const notes = document.getElementById("notes");
    notes.replaceChildren(...notices.toReversed().map(text => element("p", { className: "note" }, text)));
    notes.hidden = notices.length === 0;
  }

  /** A change that was refused is not among the changes, so undoing it only takes its complaint away. */
  undo() {
    if (this.complaint) {
      this.complain("");
    } else {
      this.send("undo");
    }
  }

  async save() {
    const preview = await this.send("preview");
    if (!preview) {
      return;
    }
    const dialog = document.getElementById("preview");
    const lines = preview.diffs.join("\n").split("\n");
    const line = text => element("span", { className: { "+": "passed", "-": "failed" }[text[0]] ?? "" }, `${text}\n`);
    dialog.querySelector("pre").replaceChildren(...lines.map(line));
    dialog.returnValue = "";
    dialog.onclose = () => dialog.returnValue === "save" && this.send({ save: { seal: preview.seal } });
    dialog.showModal();
  }
}

const server = new LiveServer();
enableEditing(server);
document.getElementById("save").onclick = () => server.save();
document.getElementById("undo").onclick = () => server.undo();
document.getElementById("redo").onclick = () => server.send("redo");
document.getElementById("discard").onclick = () => server.send("discard");
document.querySelector("#new-rule form").onsubmit = event => {
  event.preventDefault();
  const { rule, require } = event.target.elements;
  server.send({ change: { add_rule: { name: rule.value, require: require.value } } });
};
server.follow();
