// Decisions made on the map: excluding, including, moving and adding sites.

/** How far from a click a stream is sought, in pixels. */
const CLICK_REACH = 14;
/** The page knows the position of a site to about a metre. */
const SAME_POSITION_DEGREES = 3e-5;

/** @typedef {ServerStatus["decisions"][number]} DecisionRow Its action, site, longitude, latitude and note. */

/**
 * @param {DecisionRow} row
 * @param {Site} site
 */
function isAbout([, id, lon, lat], site) {
  if (id) {
    return id === site.id || `station_${id}` === site.id;
  }
  return site.degrees !== null && Math.hypot(Number(lon) - site.degrees[0], Number(lat) - site.degrees[1]) < SAME_POSITION_DEGREES;
}

// biome-ignore lint/correctness/noUnusedVariables: live_page.js makes one
class Decisions {
  /** @param {Connection} server */
  constructor(server) {
    this.server = server;
    /** One field serves every card, so that what is being typed outlasts a new result. */
    this.note = element("input", { placeholder: "Note: why?", ariaLabel: "Note" });
    this.listed = "";
    hooks.actionsFor = (site, isSameSite) => [this.actions(site, isSameSite)];
    hooks.onPickNothing = point => this.offerSite(point);
    hooks.mayDrag = site => Boolean(server.status?.has_streams) && site === picked;
    hooks.onDrop = (site, point) => this.move(site, point);
  }

  get rows() {
    return this.server.status?.decisions ?? [];
  }

  /**
   * A generated site's id may change between runs, so its position names it. An existing site, and one that a row
   * names by its id, keep that id.
   * @param {Site} site
   * @returns {number[] | null}
   */
  namingPosition(site) {
    const keepsId = !this.server.status?.is_generated || site.isExisting || this.rows.some(([, id]) => id === site.id);
    return keepsId ? null : site.degrees;
  }

  /**
   * @param {Site} site
   * @param {boolean} isSameSite Whether the card already showed it.
   */
  actions(site, isSameSite) {
    const own = this.rows.find(row => row[0] !== "move" && isAbout(row, site));
    if (own?.[0] === "include" && own[1] && own[2]) {
      const onclick = () => this.server.send({ change: { withdraw: own } });
      return element("div", { className: "actions" }, element("button", { onclick }, "Remove this site"));
    }
    if (!isSameSite) {
      this.note.value = own?.[4] ?? "";
    }
    /** @type {(action: Action, text: string) => HTMLElement} */
    const button = (action, text) => element("button", { onclick: () => this.decide(action, site) }, text);
    return element("div", { className: "actions" }, this.note, button("exclude", "Exclude"), button("include", "Include"));
  }

  /**
   * @param {Action} action
   * @param {Site} site
   */
  decide(action, site) {
    const position = this.namingPosition(site);
    const name = position ? { lon: position[0], lat: position[1] } : { site_id: site.id };
    this.server.send({ change: { decide: { action, note: this.note.value, ...name } } });
  }

  /**
   * @param {[number, number]} point
   * @returns {Promise<Probe | null>}
   */
  async probe(point) {
    const stream = await this.server.send({ probe: { point, reach: CLICK_REACH / siteMap.view.scale } });
    return /** @type {Probe | undefined} */ (stream) ?? null;
  }

  /** @param {[number, number]} point */
  async offerSite(point) {
    const stream = this.server.status?.has_streams ? await this.probe(point) : null;
    if (!stream || picked) {
      return;
    }
    const { lon, lat } = stream;
    const add = async () => {
      showCard(() => pick(null));
      const id = await this.server.send({ add_site: { lon, lat, note: this.note.value } });
      await this.server.atRest();
      const added = sites.find(site => site.id === id);
      if (added && !picked) {
        pick(added);
      }
    };
    this.note.value = "";
    siteMap.showProbe(stream);
    showCard(
      () => pick(null),
      element("h2", {}, `A basin of ${formatNumber(stream.area_km2)} km²`),
      element("p", {}, `${formatPlace([lon, lat])} · `, openStreetMapLink([lon, lat], 14, "OpenStreetMap")),
      element("div", { className: "actions" }, this.note, element("button", { className: "primary", onclick: add }, "Add this site")),
    );
  }

  /**
   * @param {Site} site
   * @param {[number, number]} point
   */
  async move(site, point) {
    const stream = await this.probe(point);
    if (!stream) {
      this.server.refuse("There is no stream there. Drop the outlet on one.");
      return;
    }
    const position = this.namingPosition(site);
    const name = position ? { from_lon: position[0], from_lat: position[1] } : { site_id: site.id };
    this.server.send({ change: { decide: { action: "move", lon: stream.lon, lat: stream.lat, ...name } } });
  }

  /** @param {ServerStatus} status */
  show({ decisions, has_streams }) {
    const onStreams = " Drag its outlet to move it. Click a stream to see its basin and add it.";
    byId("hint").textContent = `Pick a site to exclude or include it.${has_streams ? onStreams : ""}`;
    /** @param {DecisionRow} row */
    const item = row => {
      const [action, id, lon, lat, note] = row;
      const onclick = () => this.server.send({ change: { withdraw: row } });
      const remove = element("button", { className: "link", ariaLabel: `Withdraw: ${action} ${id || lon}`, onclick }, "×");
      return element("li", {}, remove, ` ${action} ${id || `${lon}, ${lat}`} `, element("span", { className: "faint" }, note));
    };
    if (JSON.stringify(decisions) !== this.listed) {
      this.listed = JSON.stringify(decisions);
      byId("decisions").replaceChildren(...decisions.map(item));
    }
  }
}
