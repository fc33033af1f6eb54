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

/** A spreadsheet puts a cell in quotes if it has a line break, a tab or a quote. */
const CELL = /(?:"((?:[^"]|"")*)"|([^\t\n]*))(\t|\n|$)/g;

/** The rows of a copied table, without its empty rows and columns. @param {string} text from a text area */
export function filledCells(text) {
  /** @type {string[][]} */
  const rows = [[]];
  for (const [, quoted, bare, end] of text.matchAll(CELL)) {
    rows[rows.length - 1].push((quoted?.replaceAll('""', '"').replace(/[\t\n]+/g, " ") ?? bare).trim());
    if (end !== "\t") rows.push([]);
  }
  const filled = rows.filter((cells) => cells.some(Boolean));
  const used = new Set(filled.flatMap((cells) => cells.flatMap((cell, place) => (cell ? [place] : []))));
  return filled.map((cells) => cells.filter((_, place) => used.has(place)));
}
