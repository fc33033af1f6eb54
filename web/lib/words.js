// Numbers, levels and lists in words. The rounding is that of the server's sentences and of the report.

/** @import { Estimate, Factor, Level, Reading, Rule, Variable } from "./types.js" */

/** Stands where a run has no value for a factor. */
export const ABSENT = "–";

/** @param {number} probability */
export function percent(probability) {
  if (probability < 0.005) return "<1%";
  return probability >= 0.995 ? ">99%" : `${Math.round(100 * probability)}%`;
}

/** Three significant digits. @param {number} value */
export function rounded(value) {
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-3 || size >= 1e6) return value.toExponential(2).replace("+", "");
  return value.toFixed(Math.max(0, 2 - Math.floor(Math.log10(size))));
}

/** A number as precisely as an estimate is known: to two digits of its interval's width. @param {number} value @param {Estimate} estimate */
function asPreciseAs(value, { mean, lower, upper }) {
  const width = 2 * Math.min(mean - lower, upper - mean);
  if (!(width >= 1e-6 && width < 1e7)) return rounded(value);
  const text = value.toFixed(Math.max(0, 1 - Math.floor(Math.log10(width))));
  return Number(text) === 0 ? text.replace("-", "") : text;
}

/** @param {Estimate} estimate */
export function central(estimate) {
  return asPreciseAs(estimate.mean, estimate);
}

/** @param {Estimate} estimate */
export function between(estimate) {
  return `${asPreciseAs(estimate.lower, estimate)} to ${asPreciseAs(estimate.upper, estimate)}`;
}

/** @param {Estimate | null} [estimate] */
export function withInterval(estimate) {
  return estimate ? `${central(estimate)} (${between(estimate)})` : "";
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {(string | number)[]} items */
export function listed(items) {
  return new Intl.ListFormat("en-GB").format(items.map(String));
}

/** A name or a label as the server compares it. @param {string} text */
export function comparable(text) {
  return text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_]+/g, " ")
    .trim();
}

/** @param {{name: string, unit?: string | null}} variable */
export function titled({ name, unit }) {
  return unit ? `${name} (${unit})` : name;
}

/** A label speaks for itself, so only a number gets the unit. @param {{unit?: string | null}} factor @param {Level} level */
export function withUnit({ unit }, level) {
  return typeof level === "number" && unit ? `${level} ${unit}` : String(level);
}

/** @param {Factor} factor */
export function levelsOf(factor) {
  return /** @type {Level[]} */ (factor.levels ?? [factor.low, factor.high]);
}

/** @param {Factor} factor */
export function isNumeric(factor) {
  return !factor.categorical && levelsOf(factor).every((level) => typeof level === "number");
}

/** @param {Factor} factor */
export function levelList(factor) {
  const levels = levelsOf(factor);
  const list = [...levels.slice(0, -1), withUnit(factor, factor.high)].join(levels.length === 2 ? " → " : "; ");
  const facts = [
    factor.round_to ? `at multiples of ${factor.round_to}` : factor.step && `in steps of ${factor.step}`,
    factor.scale === "log" && "log scale",
    factor.hard_to_change && "hard to change",
    factor.measured && "measured",
  ];
  return [list, ...facts].filter(Boolean).join(", ");
}

/** A response's goal and limits; empty if it has none. @param {Variable} variable */
export function goalText({ goal, at_least, at_most }) {
  const directions = { maximise: "as high as possible", minimise: "as low as possible" };
  const parts = [
    goal && (typeof goal === "object" ? `near ${goal.target}` : directions[goal]),
    limitsText({ at_least, at_most }),
  ];
  return parts.filter(Boolean).join(", ");
}

/** @param {{at_least?: number | null, at_most?: number | null}} limits */
export function limitsText({ at_least, at_most }) {
  const sides = [
    typeof at_least === "number" && `at least ${at_least}`,
    typeof at_most === "number" && `at most ${at_most}`,
  ];
  return sides.filter(Boolean).join(", ");
}

/** @param {Rule} rule */
export function ruleText(rule) {
  const parts = Object.entries(rule).map(([name, value]) => {
    const text = value && typeof value === "object" ? Object.entries(value).flat().join(" ") : value;
    return `${name} ${text}`;
  });
  return listed(parts);
}

/** As it would be typed. @param {Reading} reading */
export function readingText(reading) {
  if (typeof reading === "object" && "mean" in reading) return String(reading.mean);
  return typeof reading === "object" ? `${reading.successes}/${reading.trials}` : String(reading);
}

/** @param {string} time */
export function moment(time) {
  return new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
}

/**
 * The record's own entry, so that a response named "constructor" finds no inherited one.
 * @template Value @param {Record<string, Value>} record @param {string} name
 */
export function own(record, name) {
  return Object.hasOwn(record, name) ? record[name] : undefined;
}
