// Runs as tables that need no scrolling, since a number at the edge of a scrolled table loses digits.

/** @import { Child, Children } from "../lib/dom.js" */
/** @import { Factor, Run } from "../lib/types.js" */
import { el, table } from "../lib/dom.js";
import { ABSENT, isNumeric, levelsOf, own, titled } from "../lib/words.js";

/** @typedef {{title: Child, width: number, cells: Children[]}} Column its width is in characters */

/** What fits beside the run's name, on a small laptop and on a sheet in landscape. */
const LINE = 96;
const PADDING = 2;
export const BUTTON_WIDTH = 13;
/** Longer words may wrap. */
const LONGEST_WORD = 14;

/** A number never wraps, and words wrap between them. @param {string} title @param {(string | number)[]} values */
export function widthOf(title, values) {
  const words = [title, ...values].flatMap((value) => (typeof value === "string" ? value.split(" ") : []));
  const numbers = values.filter((value) => typeof value === "number").map((value) => String(value).length);
  return Math.max(...words.map((word) => Math.min(word.length, LONGEST_WORD)), ...numbers);
}

/** A short label such as the lot 2077 reads as two if it wraps. @param {string | number} label */
function isUnbroken(label) {
  return typeof label === "string" && /^\S+$/.test(label) && label.length <= LONGEST_WORD;
}

/** @param {string} title @param {string[]} texts @returns {Column} */
export function textColumn(title, texts) {
  const cells = texts.map((text) => (isUnbroken(text) ? el("span", { class: "unbroken" }, text) : text));
  return { title, width: widthOf(title, texts), cells };
}

/** @param {Factor} factor @param {Run[]} runs @returns {Column} */
export function levelColumn(factor, runs) {
  const levels = runs.map((run) => own(run.settings, factor.name) ?? ABSENT);
  const showsHigh = isNumeric(factor) || levelsOf(factor).length === 2;
  const cells = levels.map((level) => {
    const breaking = typeof level === "number" ? "number" : isUnbroken(level) && "unbroken";
    const kinds = ["level", breaking, showsHigh && level === factor.high && "high"];
    return el("span", { class: kinds.filter(Boolean).join(" ") }, String(level));
  });
  return { title: titled(factor), width: widthOf(titled(factor), levels), cells };
}

/** They fill from the end, which keeps the fields together. @param {Column[]} columns @param {number} line */
function partsOf(columns, line) {
  /** @type {Column[][]} */
  const parts = [];
  let room = 0;
  for (const column of columns.toReversed()) {
    if (column.width + PADDING > room) {
      parts.unshift([]);
      room = line;
    }
    parts[0].unshift(column);
    room -= column.width + PADDING;
  }
  return parts;
}

/** As few tables as the columns need, about equally wide, each with all the runs. @param {string} label @param {Run[]} runs @param {Column[]} columns */
export function sheetTables(label, runs, columns) {
  const count = partsOf(columns, LINE).length;
  let line = LINE;
  while (line > LINE / 2 && partsOf(columns, line - 1).length === count) line--;
  const parts = partsOf(columns, line);
  return parts.map((part, index) =>
    table(
      parts.length > 1 ? `${label}, part ${index + 1} of ${parts.length}` : label,
      ["Run", ...part.map(({ title }) => title)],
      runs.map((run, row) => [
        [`Run ${run.number}`, run.well && el("span", { class: "well" }, run.well)],
        ...part.map(({ cells }) => cells[row]),
      ]),
      "batch stacks",
    ),
  );
}
