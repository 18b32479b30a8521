// Save: its preview, and the line that says whether anything is unsaved.

/** @type {Record<string, string>} */
const DIFF_CLASSES = { "+": "passed", "-": "failed" };

/**
 * A value that was just typed is run first.
 * @param {Connection} server
 */
// biome-ignore lint/correctness/noUnusedVariables: live_page.js calls it
async function previewAndSave(server) {
  await server.atRest();
  const preview = /** @type {Preview | undefined} */ (server.status?.error ? undefined : await server.send("preview"));
  const dialog = /** @type {HTMLDialogElement} */ (byId("preview"));
  if (!preview || dialog.open) {
    return;
  }
  const lines = preview.diffs.length > 0 ? preview.diffs.join("\n").split("\n") : ["Your changes leave the files as they are."];
  byId("diffs").replaceChildren(...lines.map(text => element("span", { className: DIFF_CLASSES[text[0]] ?? "" }, `${text}\n`)));
  byId("save-notes").textContent = preview.notices.join(" ");
  dialog.returnValue = "";
  dialog.onclose = () => dialog.returnValue === "save" && server.send({ save: { seal: preview.seal } });
  dialog.showModal();
}

/**
 * @param {ServerStatus} status
 * @returns {string}
 */
// biome-ignore lint/correctness/noUnusedVariables: live_page.js calls it
function describeUnsaved({ changes, saved, is_on_changed_files, not_kept }) {
  if (changes === 0) {
    return saved.length > 0 ? `Saved ${saved.join(" and ")}.` : "No unsaved changes.";
  }
  const count = `${changes} unsaved ${changes === 1 ? "change" : "changes"}`;
  const files = is_on_changed_files ? ", on top of files that have changed since" : "";
  return `${count}${files}.${not_kept ? ` They will be lost if sitesel stops: ${not_kept}` : ""}`;
}
