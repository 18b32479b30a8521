// Draws the panel from the server's status, and each new result in place.

const server = new Connection(showStatus);
const settings = new Settings(server);
const decisions = new Decisions(server);
const questions = new Questions(server);
/** Why the last result could not be drawn. */
let drawingFailure = "";

/**
 * @param {Basemap | null} ground
 * @param {ResultParts} result
 * @param {ServerStatus} status
 */
function showResult(ground, result, status) {
  try {
    // sitesel has escaped all the text in these two.
    byId("totals").innerHTML = result.totals;
    byId("summary").innerHTML = result.summary;
    keepingFocus(() => show(ground, result));
    showNews(server, status.news);
    drawingFailure = "";
  } catch (cause) {
    drawingFailure = `This page could not draw the new result (${cause}). Your changes are kept; try reloading it.`;
  }
}

function showErrors() {
  const { isDown, refusal, status } = server;
  const texts = [refusal, drawingFailure];
  if (isDown) {
    texts.push("sitesel does not answer, so this page may be out of date. If it has stopped, start it again and open the new address.");
  } else if (status?.error) {
    texts.push(`${status.field_error?.message ?? status.error}\nThe page shows the last good result.`);
  }
  const text = texts.filter(Boolean).join("\n");
  if (byId("error-text").textContent !== text) {
    byId("error-text").textContent = text;
  }
  byId("error").hidden = text === "";
  byId("show-field").hidden = isDown || !status?.field_error;
  byId("dismiss").hidden = refusal === "";
}

/** @param {ServerStatus} status */
function showButtons({ changes, undone, error, is_running, conflicts }) {
  const mayBeValid = error === null || is_running;
  const enabled = {
    save: conflicts.length === 0 && (settings.hasTypedText || !server.isCurrent || (changes > 0 && mayBeValid)),
    undo: changes > 0,
    redo: undone > 0,
    discard: changes > 0,
  };
  for (const [id, isEnabled] of Object.entries(enabled)) {
    byId(id).toggleAttribute("disabled", server.isDown || !isEnabled);
  }
}

/** @param {ServerStatus} status */
function showProgress({ is_running, progress }) {
  const [stage, started, stages] = progress ?? ["", 0.5, 1];
  Object.assign(byId("progress"), { hidden: !is_running, title: stage, max: stages, value: started - 0.5 });
  byId("stage").textContent = is_running && stage ? `Running ${stage}…` : "";
}

function showStatus() {
  const { status } = server;
  showErrors();
  if (!status) {
    return;
  }
  showButtons(status);
  showProgress(status);
  byId("unsaved").textContent = describeUnsaved(status);
  questions.show(status);
  decisions.show(status);
  // An older status would put back the value that the user has just replaced.
  if (server.isCurrent) {
    settings.show(status);
  }
}

/**
 * After the first click of two, another button may lie under the pointer. Undo and Redo are meant to be repeated.
 * @param {MouseEvent} event
 */
function ignoreSecondClick(event) {
  const button = event.target instanceof Element ? event.target.closest(":is(.panel, #detail, #questions, dialog) button") : null;
  if (event.detail > 1 && button && !["undo", "redo"].includes(button.id)) {
    event.preventDefault();
    event.stopPropagation();
  }
}

document.addEventListener("click", ignoreSecondClick, true);
byId("save").onclick = () => previewAndSave(server);
byId("undo").onclick = () => server.send("undo");
byId("redo").onclick = () => server.send("redo");
byId("discard").onclick = () => server.send("discard");
byId("dismiss").onclick = () => server.refuse("");
byId("show-field").onclick = () => settings.reveal(server.status?.field_error?.key ?? "");
server.follow(showResult);
