// Cells pasted from a spreadsheet.

/**
 * Hands over the lines of a paste that holds more than one cell, and leaves any other paste alone.
 * @param {HTMLElement} control @param {(lines: string[]) => void} take
 */
export function onTablePaste(control, take) {
  control.addEventListener("paste", (event) => {
    const text = event.clipboardData?.getData("text/plain").replace(/[\r\n]+$/, "") ?? "";
    if (!/[\t\n]/.test(text)) return;
    event.preventDefault();
    take(text.split(/\r?\n/));
  });
}
