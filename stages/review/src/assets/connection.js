// Talks to `sitesel serve`. The page keeps no edit of its own: it sends each, and draws the status that comes back.

const RETRY_MS = 1000;

/** @typedef {{ answer?: unknown, version?: number, error?: string }} Reply */

// biome-ignore lint/correctness/noUnusedVariables: live_page.js makes one
class Connection {
  /** @param {() => void} onChange Called whenever there is something new to show. */
  constructor(onChange) {
    this.onChange = onChange;
    this.token = new URLSearchParams(location.search).get("token");
    /** @type {ServerStatus | null} */
    this.status = null;
    /** The ids of the result and of the basemap on screen. */
    this.shown = { result_id: 0, ground_id: "" };
    /**
     * Commands go one after another, so that the last position of a slider wins.
     * @type {Promise<unknown>}
     */
    this.queue = Promise.resolve();
    this.unanswered = 0;
    /** The first version of the status that knows of every answered command. */
    this.neededVersion = 0;
    this.isDown = false;
    /** Why the last command was refused. */
    this.refusal = "";
    /** @type {(() => void)[]} */
    this.waitingForRest = [];
  }

  /** Whether the status knows of all that the user has done. */
  get isCurrent() {
    return this.unanswered === 0 && this.status !== null && this.status.version >= this.neededVersion;
  }

  /**
   * @param {"status" | "result" | "earlier" | "ground"} path
   * @param {number | string} after
   * @returns {Promise<unknown>}
   */
  async get(path, after = "") {
    const response = await fetch(`/${path}?token=${this.token}&after=${after}`);
    if (!response.ok) {
      throw new Error(`status ${response.status}`);
    }
    return response.json();
  }

  /**
   * @param {() => PageCommand} command Called when its turn has come.
   * @returns {Promise<Reply>}
   */
  ask(command) {
    /** @returns {Promise<Reply>} */
    const post = async () => {
      try {
        const response = await fetch(`/command?token=${this.token}`, { method: "POST", body: JSON.stringify(command()) });
        return await response.json();
      } catch {
        return { error: "sitesel does not answer, so your last change was not made." };
      }
    };
    this.unanswered += 1;
    const reply = this.queue.then(post).then(reply => {
      this.unanswered -= 1;
      this.neededVersion = reply.version ?? this.neededVersion;
      this.announce();
      return reply;
    });
    this.queue = reply;
    return reply;
  }

  /**
   * Gives the answer. If the command is refused, it shows why and gives nothing.
   * @param {PageCommand | (() => PageCommand)} command
   * @returns {Promise<unknown>}
   */
  async send(command) {
    const { answer, error } = await this.ask(typeof command === "function" ? command : () => command);
    this.refuse(error ?? "");
    return answer;
  }

  /** @param {string} reason Empty to take the last one away. */
  refuse(reason) {
    this.refusal = reason;
    this.announce();
  }

  /** @returns {Promise<void>} Settles once the page shows the outcome of all that was sent. */
  atRest() {
    return new Promise(resolve => {
      this.waitingForRest.push(resolve);
      this.announce();
    });
  }

  announce() {
    this.onChange();
    if (this.isDown || (this.isCurrent && !this.status?.is_running)) {
      for (const resolve of this.waitingForRest.splice(0)) {
        resolve();
      }
    }
  }

  /**
   * Waits for the next status, and fetches the result that it speaks of.
   * @returns {Promise<[ServerStatus, Basemap | null, ResultParts | null]>}
   */
  async next() {
    const status = /** @type {ServerStatus} */ (await this.get("status", this.isDown ? "" : this.status?.version));
    const parts = await Promise.all([
      status.ground_id === this.shown.ground_id ? null : this.get("ground"),
      status.result_id === this.shown.result_id ? null : this.get("result"),
    ]);
    return [status, .../** @type {[Basemap | null, ResultParts | null]} */ (parts)];
  }

  /** @param {(ground: Basemap | null, result: ResultParts, status: ServerStatus) => void} onResult */
  async follow(onResult) {
    for (;;) {
      const update = await this.next().catch(() => null);
      this.isDown = update === null;
      if (update) {
        const [status, ground, result] = update;
        if (status.error !== this.status?.error) {
          this.refusal = "";
        }
        this.status = status;
        this.shown = { result_id: status.result_id, ground_id: status.ground_id };
        if (result) {
          onResult(ground, result, status);
        }
      }
      this.announce();
      if (this.isDown) {
        await new Promise(resume => setTimeout(resume, RETRY_MS));
      }
    }
  }
}
