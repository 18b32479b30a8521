// Decisions made on the map: excluding, including, moving and adding sites.

/** How far from a click a stream is sought, in pixels. */
const CLICK_REACH = 14;

function noteField() {
  return element("input", { placeholder: "Note: why?", ariaLabel: "Note" });
}

/** Connects the map to `server`, which has `status` and `send(command)`. */
function enableEditing(server) {
  const decide = row => server.send({ change: { decide: row } });
  const probe = point => server.send({ probe: { point, reach: CLICK_REACH / siteMap.view.scale } });

  // A generated site's id may change between runs, so its position names it. An existing site, and one that a row
  // names by its id, keep that id.
  const isNamedByPosition = site => {
    const hasRow = server.status.decisions.some(([, id]) => id === site.id);
    return server.status.is_generated && site.degrees && !hasRow && !site.isExisting;
  };
  const nameOf = site => (isNamedByPosition(site) ? { lon: site.degrees[0], lat: site.degrees[1] } : { site_id: site.id });

  hooks.actionsFor = site => {
    const note = noteField();
    const added = server.status.decisions.find(([action, id, lon]) => action === "include" && id === site.id && lon);
    const button = (text, onclick) => element("button", { onclick }, text);
    const buttons = added
      ? [button("Remove this site", () => server.send({ change: { withdraw: added } }))]
      : ["Exclude", "Include"].map(text => button(text, () => decide({ action: text.toLowerCase(), note: note.value, ...nameOf(site) })));
    return [element("div", { className: "actions" }, ...(added ? [] : [note]), ...buttons)];
  };

  hooks.onPickNothing = async point => {
    const stream = server.status.has_streams && (await probe(point));
    if (!stream || picked) {
      return;
    }
    const note = noteField();
    const add = () => {
      const isFree = id => !sites.some(site => site.id === id);
      choices.site = Array.from({ length: sites.length + 1 }, (_, index) => `added_${index + 1}`).find(isFree);
      decide({ action: "include", site_id: choices.site, lon: stream.lon, lat: stream.lat, note: note.value });
    };
    siteMap.showProbe(stream);
    showCard(
      () => pick(null),
      element("h2", {}, `A basin of ${formatNumber(stream.area_km2)} km²`),
      element("p", {}, `${formatPlace([stream.lon, stream.lat])} · `, openStreetMapLink([stream.lon, stream.lat], 14, "OpenStreetMap")),
      element("div", { className: "actions" }, note, element("button", { className: "primary", onclick: add }, "Add this site")),
    );
  };

  hooks.mayDrag = site => server.status.has_streams && site === picked;
  hooks.onDrop = async (site, point) => {
    const stream = await probe(point);
    if (stream) {
      const name = isNamedByPosition(site) ? { from_lon: site.degrees[0], from_lat: site.degrees[1] } : { site_id: site.id };
      decide({ action: "move", lon: stream.lon, lat: stream.lat, ...name });
    } else {
      server.complain("There is no stream there. Drop the outlet on one.");
    }
  };
}

function showDecisions(server) {
  const item = cells => {
    const [action, id, lon, lat, note] = cells;
    const withdraw = () => server.send({ change: { withdraw: cells } });
    const remove = element("button", { className: "link", ariaLabel: `Withdraw: ${action} ${id || lon}`, onclick: withdraw }, "×");
    return element("li", {}, remove, ` ${action} ${id || `${lon}, ${lat}`} `, element("span", { className: "faint" }, note));
  };
  document.getElementById("decisions").replaceChildren(...server.status.decisions.map(item));
  const onStreams = " Drag its outlet to move it. Click a stream to see its basin and add it.";
  document.getElementById("hint").textContent = `Pick a site to exclude or include it.${server.status.has_streams ? onStreams : ""}`;
}
