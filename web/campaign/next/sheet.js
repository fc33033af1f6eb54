// A batch's runs as tables that need no scrolling, since a number at the edge of a scrolled table loses digits.

/** @import { Child, Children } from "../../lib/dom.js" */
import { table } from "../../lib/dom.js";

/** @typedef {{title: Child, width: number, cells: Children[]}} Column its width is in characters */

/** What fits beside the run's name, on a small laptop and on a sheet in landscape. */
const LINE = 92;
const PADDING = 3;
/** Longer words may wrap. */
const LONGEST_WORD = 14;

/** A number never wraps, and words wrap between them. @param {string} title @param {(string | number)[]} values */
export function widthOf(title, values) {
  const words = [title, ...values].flatMap((value) => (typeof value === "string" ? value.split(" ") : []));
  const numbers = values.filter((value) => typeof value === "number").map((value) => String(value).length);
  return Math.max(...words.map((word) => Math.min(word.length, LONGEST_WORD)), ...numbers);
}

/** As few tables as the columns need, each with all the runs. They fill from the end, which keeps the fields together. @param {string[]} runs @param {Column[]} columns */
export function sheetTables(runs, columns) {
  /** @type {Column[][]} */
  const parts = [];
  let room = 0;
  for (const column of columns.toReversed()) {
    if (column.width + PADDING > room) {
      parts.unshift([]);
      room = LINE;
    }
    parts[0].unshift(column);
    room -= column.width + PADDING;
  }
  return parts.map((part, index) =>
    table(
      parts.length > 1 ? `The runs to do, part ${index + 1} of ${parts.length}` : "The runs to do",
      ["Run", ...part.map(({ title }) => title)],
      runs.map((name, row) => [name, ...part.map(({ cells }) => cells[row])]),
      "batch stacks",
    ),
  );
}
