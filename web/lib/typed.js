// What people type: numbers, readings and levels. What could be read in two ways is refused, never guessed.

/** @import { Reading, Variable } from "./types.js" */
import { readAt } from "./errors.js";

const NUMBER = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
const MAY_BE_THOUSANDS = /^[+-]?[1-9]\d{0,2},\d{3}$/;
const PASS = /^(1|pass|passed|yes|true)$/i;
const FAIL = /^(0|fail|failed|no|false)$/i;

/** @param {string} text @returns {number | null} null for anything but one clear number */
export function clearNumber(text) {
  const plain = text.trim().replace("−", "-");
  const value = Number(plain.replace(",", "."));
  return NUMBER.test(plain) && !MAY_BE_THOUSANDS.test(plain) && Number.isFinite(value) ? value : null;
}

/** @param {string} text @param {string} label names the field in an error */
export function number(text, label) {
  const value = clearNumber(text);
  if (value !== null) return value;
  if (!text.trim()) throw new Error(`${label} needs a number.`);
  throw new Error(`${label}: “${text.trim()}” is not a clear number. Write it like 61.5, with no thousands mark.`);
}

/** @param {HTMLInputElement} control @param {string} label */
export function numberIn(control, label) {
  return readAt(control, () => number(control.value, label));
}

/** The same for a field that may be left empty. @param {HTMLInputElement} control @param {string} label */
export function optionalNumberIn(control, label) {
  return control.value.trim() ? numberIn(control, label) : undefined;
}

/** @param {string} text @param {string} label @returns {Reading} */
function proportion(text, label) {
  const share = text.match(/^(\d+)\s*(?:\/|of)\s*(\d+)$/);
  if (share) return { successes: Number(share[1]), trials: Number(share[2]) };
  if (PASS.test(text) || FAIL.test(text)) return PASS.test(text);
  throw new Error(`${label}: “${text}” does not say how many were tried. Write it like 3/5, or pass or fail.`);
}

/** @param {string} text @param {string} label @returns {Reading} */
function measured(text, label) {
  const limit = text.match(/^([<>≤≥])=?(.*)$/);
  return limit ? `${"<≤".includes(limit[1]) ? "<" : ">"}${number(limit[2], label)}` : number(text, label);
}

/**
 * One reading, or several with semicolons between them.
 * @param {string} text @param {Variable} variable @param {string} label
 * @returns {Reading[] | null} null if nothing was typed
 */
export function readings(text, variable, label) {
  if (!text.trim()) return null;
  const read = variable.kind === "proportion" ? proportion : measured;
  return text.split(";").map((part) => read(part.trim(), label));
}

/** A comma with no space after it may be a decimal mark or part of a name, so it does not split. @param {string} text */
export function splitList(text) {
  const parts = text.split(/[;\t]/.test(text) ? /[;\t]/ : /,\s+/);
  return parts.map((part) => part.trim()).filter(Boolean);
}

/** Whether a level is a number as written: lot "007" must keep its zeros. @param {string} text */
export function looksNumeric(text) {
  return NUMBER.test(text.replace("−", "-")) && !/^[+-]?0\d/.test(text) && !/\d{16}/.test(text);
}

/**
 * Takes a unit off levels that all have it, as in "140 °C; 180 °C".
 * @param {string[]} parts
 * @returns {{parts: string[], unit: string}}
 */
export function withoutSharedUnit(parts) {
  const split = parts.map((part) => part.match(/^([-+−]?[\d.,]+)(?:\s+(\D.*)|([%°].*))$/));
  const units = new Set(split.map((match) => match?.[2] ?? match?.[3]));
  const [unit] = units;
  return units.size === 1 && unit ? { parts: split.map((match) => match?.[1] ?? ""), unit } : { parts, unit: "" };
}
