// Showing and choosing the levels of factors.

/** @import { Factor, Level, Settings } from "../lib/types.js" */
import { input, select } from "../lib/controls.js";
import { el } from "../lib/dom.js";
import { numberIn } from "../lib/typed.js";
import { isNumeric, levelsOf, own, withUnit } from "../lib/words.js";

const LONG_NAME = 24;
const LONG_VALUE = 10;

/** @param {Factor[]} factors @param {Settings} settings @param {string[]} [guesses] the factors whose level hardly counts */
export function levelTiles(factors, settings, guesses = []) {
  const tiles = factors.map((factor) => {
    const level = own(settings, factor.name) ?? undefined;
    if (level === undefined) return null;
    const end = isNumeric(factor) && (level === factor.high ? "high" : level === factor.low && "low");
    const text =
      typeof level === "number"
        ? [el("data", { value: level, class: "number" }, String(level)), factor.unit && ` ${factor.unit}`]
        : level;
    const value = el("dd", {}, el("div", {}, text), end && el("span", { class: end }, end));
    const isLong = factor.name.length > LONG_NAME || withUnit(factor, level).length > LONG_VALUE;
    const kinds = [isLong && "long", guesses.includes(factor.name) && "guess"];
    return el("div", { class: kinds.filter(Boolean).join(" ") }, el("dt", {}, factor.name), value);
  });
  return el("dl", { class: "levels" }, tiles);
}

/**
 * One of a factor's listed levels.
 * @param {Factor} factor @param {Level} [chosen] @param {string} [none] the text for choosing no level, if that is allowed
 */
export function levelChooser(factor, chosen, none) {
  const levels = levelsOf(factor);
  const options = levels.map((level, index) => [String(index), withUnit(factor, level)]);
  const place = chosen === undefined ? "" : String(levels.indexOf(chosen));
  const control = select("level", none ? [["", none], ...options] : options, place);
  return { control, read: () => (control.value === "" ? undefined : levels[Number(control.value)]) };
}

/**
 * Any value that a factor takes: a number as it was measured, or one of its labels.
 * @param {Factor} factor @param {Level} [chosen] @param {string} [none]
 */
export function valueChooser(factor, chosen, none) {
  if (!isNumeric(factor)) return levelChooser(factor, chosen, none);
  const control = input("level", chosen, { placeholder: none ?? levelsOf(factor).join(" or ") });
  return { control, read: () => (none && !control.value.trim() ? undefined : numberIn(control, factor.name)) };
}

/** The values that were chosen, by factor. @param {Factor[]} factors @param {{read: () => Level | undefined}[]} choosers @returns {Settings} */
export function chosenSettings(factors, choosers) {
  const entries = factors.flatMap((factor, index) => {
    const level = choosers[index].read();
    return level === undefined ? [] : [[factor.name, level]];
  });
  return Object.fromEntries(entries);
}
