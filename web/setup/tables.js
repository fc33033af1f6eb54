// Tables pasted from a spreadsheet: the descriptors of a factor's labels, and the list of candidates.

/** @import { Factor, Level, Settings } from "../lib/types.js" */
import { dialog, field } from "../lib/controls.js";
import { el, muted } from "../lib/dom.js";
import { readAt } from "../lib/errors.js";
import { filledCells } from "../lib/paste.js";
import { number } from "../lib/typed.js";
import { comparable, isNumeric, levelsOf, titled } from "../lib/words.js";

/** @typedef {{labels: string[], columns: Record<string, number[]>}} Descriptors each column is in the order of the labels */

/** @param {string} text */
function cellsOf(text) {
  const [titles = [], ...rows] = filledCells(text);
  if (rows.length === 0) throw new Error("Paste the table with its titles, and at least one row below them.");
  const twice = titles.find((title, place) => titles.indexOf(title) < place);
  if (twice !== undefined || titles.includes("")) throw new Error("Each column needs a title of its own.");
  const wide = rows.findIndex((cells) => cells.slice(titles.length).some(Boolean));
  if (wide >= 0) throw new Error(`Row ${wide + 2} has more cells than there are titles.`);
  return { titles, rows };
}

/** @param {Factor[]} factors @param {string} title */
function factorTitled(factors, title) {
  const names = (/** @type {Factor} */ factor) => [factor.name, titled(factor)];
  return (
    factors.find((factor) => names(factor).includes(title)) ??
    factors.find((factor) => names(factor).map(comparable).includes(comparable(title)))
  );
}

/** @template Value @param {string} title @param {string} hint @param {(text: string) => Value} read @param {(value: Value) => unknown} save */
function tableDialog(title, hint, read, save) {
  const text = el("textarea", { name: "table", rows: 8, required: true, wrap: "off" });
  const add = () => save(readAt(text, () => read(text.value)));
  dialog(title, "Add", add, muted(hint), field("The table, copied from a spreadsheet", text));
}

/** @param {Factor[]} factors @param {(name: string, descriptors: Descriptors) => unknown} save */
export function descriptorsDialog(factors, save) {
  /** @param {string} text @returns {[string, Descriptors]} */
  const read = (text) => {
    const { titles, rows } = cellsOf(text);
    if (titles.length < 2) throw new Error("The table needs a column of labels, and at least one of numbers.");
    const labels = rows.map(([label]) => label);
    const twice = labels.find((label, place) => labels.indexOf(label) < place);
    if (twice !== undefined) throw new Error(`“${twice}” has two rows. Keep one of them.`);
    const columns = titles.slice(1).map((title, place) => {
      const values = rows.map((cells) => number(cells[place + 1] ?? "", `${title} of ${cells[0]}`));
      return [title, values];
    });
    return [factorTitled(factors, titles[0])?.name ?? titles[0], { labels, columns: Object.fromEntries(columns) }];
  };
  const hint =
    "The first column has the labels of a categorical factor, under the factor's name. Each further column is a property, such as polarity. dabs then predicts an untried label from those like it.";
  tableDialog("Descriptors of a factor's labels", hint, read, (found) => save(...found));
}

/** The columns in the order of a factor's levels. @param {string} name @param {Level[]} levels @param {Descriptors} descriptors */
export function inOrderOf(name, levels, { labels, columns }) {
  const places = levels.map((level) => labels.indexOf(String(level)));
  if (places.includes(-1)) throw new Error(`The descriptors of ${name} lack “${levels[places.indexOf(-1)]}”.`);
  const ordered = Object.entries(columns).map(([title, values]) => [title, places.map((place) => values[place])]);
  return /** @type {Record<string, number[]>} */ (Object.fromEntries(ordered));
}

/** @param {Factor[]} factors @param {(candidates: Settings[]) => unknown} save */
export function candidatesDialog(factors, save) {
  /** @param {string} text */
  const read = (text) => {
    const { titles, rows } = cellsOf(text);
    const columns = titles.map((title) => {
      const factor = factorTitled(factors, title);
      if (!factor) throw new Error(`“${title}” is no factor. List the factors first, and paste only their columns.`);
      return factor;
    });
    /** @param {Factor} factor @param {string} cell @param {number} line */
    const level = (factor, cell, line) => {
      if (isNumeric(factor)) return number(cell, `Row ${line}, ${factor.name}`);
      const label = levelsOf(factor).find((one) => String(one) === cell);
      if (label === undefined) throw new Error(`Row ${line}: “${cell}” is no label of ${factor.name}.`);
      return label;
    };
    return rows.map((cells, place) => {
      const given = columns.flatMap((factor, at) =>
        cells[at] ? [[factor.name, level(factor, cells[at], place + 2)]] : [],
      );
      return /** @type {Settings} */ (Object.fromEntries(given));
    });
  };
  const hint =
    "The table has a column for each factor, and a row for each run that the lab can do. dabs proposes no other.";
  tableDialog("Choose among candidates", hint, read, save);
}
