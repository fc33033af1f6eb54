// What people type: numbers, and tables of factors.

/** @import { Factor, Level } from "./api.js" */

const NUMBER = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
const MAY_BE_THOUSANDS = /^[+-]?[1-9]\d{0,2},\d{3}$/;

/** @param {string} text @returns {number | null} null for anything but one clear number */
function clearNumber(text) {
  const plain = text.trim().replace("−", "-");
  const value = Number(plain.replace(",", "."));
  return NUMBER.test(plain) && !MAY_BE_THOUSANDS.test(plain) && Number.isFinite(value) ? value : null;
}

/**
 * One reading, or several with semicolons between them.
 * @param {string} text
 * @param {string} label names the field in an error
 * @returns {number[] | null} null if nothing was typed
 */
export function readings(text, label) {
  if (!text.trim()) return null;
  return text.split(";").map((part) => {
    const value = clearNumber(part);
    if (value === null)
      throw new Error(`${label}: “${part.trim()}” is not a clear number. Write it like 61.5, with no thousands mark.`);
    return value;
  });
}

/** A level stays a label unless it is a number as written, so that lot "007" keeps its zeros. @param {string} text @returns {Level} */
function level(text) {
  const value = clearNumber(text);
  return value === null || /^[+-]?0\d/.test(text) || !Number.isSafeInteger(Math.trunc(value)) ? text : value;
}

/**
 * One factor to a line: name, low, high and unit, split at tabs, semicolons or commas.
 * @param {string} text
 * @returns {Factor[]}
 */
export function factorTable(text) {
  const lines = text
    .split(/\r?\n/)
    .map((line, index) => ({ line, number: index + 1 }))
    .filter(({ line }) => line.trim());
  const delimiter = ["\t", ";"].find((mark) => text.includes(mark)) ?? ",";
  const rows = lines.map(({ line, number }) => ({ number, cells: line.split(delimiter).map((cell) => cell.trim()) }));
  if (/^(name|factor)s?$/i.test(rows[0]?.cells[0] ?? "") && /^low/i.test(rows[0].cells[1] ?? "low")) rows.shift();
  return rows.map(({ number, cells: [name, low, high, unit, ...rest] }) => {
    if (rest.some(Boolean) || (unit && clearNumber(unit) !== null)) {
      throw new Error(
        `Line ${number} has too many values. Give name, low, high and unit; with decimal commas, separate them by semicolons.`,
      );
    }
    if (!name || !low !== !high) throw new Error(`Line ${number} needs a name, and either both levels or none.`);
    return { name, low: low ? level(low) : "low", high: high ? level(high) : "high", ...(unit ? { unit } : {}) };
  });
}
