// Finds parts of the page, and keeps the keyboard's place while they are rebuilt.

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
// biome-ignore lint/correctness/noUnusedVariables: other scripts call it
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * An element loses the focus when it is taken out of the page, even if it is put back at once.
 * @param {() => void} rebuild
 */
// biome-ignore lint/correctness/noUnusedVariables: other scripts call it
function keepingFocus(rebuild) {
  const focused = document.activeElement;
  rebuild();
  if (focused instanceof HTMLElement && focused.isConnected && focused !== document.activeElement) {
    focused.focus({ preventScroll: true });
  }
}
