// The fields of a factor, and factors as they are pasted.

/** @import { Factor, Level, StatedFactor } from "../lib/types.js" */
import { input, labelled, question, select } from "../lib/controls.js";
import { el, messageOf } from "../lib/dom.js";
import { FieldError, readAt } from "../lib/errors.js";
import { clearNumber, looksNumeric, number, optionalNumberIn, splitList, withoutSharedUnit } from "../lib/typed.js";
import { isNumeric, levelsOf, listed } from "../lib/words.js";
import { grid } from "./grid.js";

/**
 * @typedef {{name: string, levels: string, unit: string, step?: number | null, kind?: string, from?: Factor}} Draft
 * @typedef {StatedFactor & {levels: Level[]}} NewFactor
 */

const KINDS = [
  ["numbers", "Continuous"],
  ["log", "Continuous, log scale"],
  ["listed", "Only these numbers"],
  ["labels", "Categorical"],
];

const ROLES = [
  ["", "Set for each run"],
  ["hard", "Hard to change"],
  ["measured", "Measured, not set"],
];

/** @param {StatedFactor} [factor] */
export function roleEditor(factor) {
  const control = labelled(
    "It is",
    select("factor-role", ROLES, factor?.measured ? "measured" : factor?.hard_to_change ? "hard" : ""),
  );
  return {
    control,
    read: () => ({ hard_to_change: control.value === "hard", measured: control.value === "measured" }),
  };
}

/** The server gives a range its step, and knows a range by its `low` and `high`. @param {NewFactor} factor */
export function asSent(factor) {
  const [low, high, ...more] = factor.levels;
  const isRange = typeof low === "number" && more.length === 0 && factor.step === undefined;
  return isRange ? { ...factor, levels: undefined, low, high } : factor;
}

/** @param {Factor} factor @returns {Draft} */
export function factorDraft(factor) {
  const isRange = factor.step || factor.measured;
  // Between only two levels, a log scale changes nothing.
  const numbers =
    factor.scale === "log" && (isRange || levelsOf(factor).length > 2) ? "log" : isRange ? "numbers" : "listed";
  const kind = isNumeric(factor) ? numbers : "labels";
  return {
    name: factor.name,
    levels: levelsOf(factor).join("; "),
    unit: factor.unit ?? "",
    step: factor.round_to && levelsOf(factor).length === 2 ? undefined : factor.step,
    kind,
    from: factor,
  };
}

/** A typed step counts from the first level, so one with further digits gives no round values. @param {Level[]} levels @param {number | null} [step] */
function oddSteps([low, ...others], step) {
  if (
    typeof low !== "number" ||
    !step ||
    String(low).split(".")[1]?.length <= (String(step).split(".")[1] ?? "").length
  )
    return "";
  const next = [1, 2].map((count) =>
    Number((low + Math.sign(Number(others.at(-1)) - low) * count * step).toPrecision(12)),
  );
  return Number.isInteger(low)
    ? ""
    : `, as ${low}, ${next.join(", ")} and so on. For round values, start at a multiple of the step.`;
}

/** @param {Draft} [draft] */
export function factorEditor(draft) {
  const name = labelled("Factor", input("factor", draft?.name, { maxlength: 200, placeholder: "Name" }));
  const levels = labelled("Levels", input("levels", draft?.levels, { placeholder: "low; high" }));
  const unit = labelled("Unit", input("factor-unit", draft?.unit));
  const step = labelled("Step", input("step", draft?.step));
  const kind = labelled("Type", select("factor-kind", KINDS, draft?.kind));
  const readAs = el("small", { class: "read-as" });
  const role = roleEditor(draft?.from);
  let isKindChosen = false;
  /** @type {number | undefined} */
  let suggested;

  const typedLevels = () => {
    const parts = splitList(levels.value);
    return isKindChosen && kind.value === "labels" ? { parts, unit: "" } : withoutSharedUnit(parts);
  };
  /** @param {string} label */
  const readLevels = (label) => {
    const { parts } = typedLevels();
    if (parts.length === 0) return ["low", "high"];
    if (parts.length === 1) throw new Error(`${label}: give two or more, with a semicolon between them.`);
    if (kind.value === "labels") return parts;
    const word = parts.find((part) => !looksNumeric(part));
    if (word) throw new Error(`${label}: “${word}” is not a number. Correct it, or choose Categorical.`);
    return parts.map((part) => number(part, label));
  };
  const readUnit = () => {
    const inLevels = typedLevels().unit;
    const stated = unit.value.trim();
    if (inLevels && stated && inLevels !== stated)
      throw new Error(`${name.value} has two units: ${inLevels} and ${stated}.`);
    return stated || inLevels || undefined;
  };
  const show = () => {
    step.disabled = ["labels", "listed"].includes(kind.value) || role.control.value === "measured";
    const isAutomatic = !step.disabled && typedLevels().parts.length === 2;
    step.placeholder = isAutomatic ? String(suggested ?? "Auto") : "";
    try {
      const read = readLevels("Levels").map((level) => (typeof level === "string" ? `“${level}”` : level));
      const isRange = role.control.value === "measured" || isAutomatic || (!step.disabled && step.value.trim());
      const what = isRange ? `From ${read[0]} to ${read.at(-1)}` : `${read.length} levels: ${listed(read)}`;
      const size = step.disabled ? undefined : clearNumber(step.value);
      const words = [what, readUnit()].filter(Boolean).join(" ") + oddSteps(read, size);
      readAs.textContent = (levels.value + name.value).trim() && words;
    } catch (error) {
      readAs.textContent = messageOf(error);
    }
  };
  // One number among words is more likely a slip than a label, so it is asked about.
  const guessKind = () => {
    const { parts } = typedLevels();
    if (!isKindChosen && parts.length > 0) kind.value = parts.some(looksNumeric) ? "numbers" : "labels";
    show();
  };
  levels.addEventListener("input", guessKind);
  name.addEventListener("input", show);
  unit.addEventListener("input", show);
  role.control.addEventListener("change", show);
  step.addEventListener("input", show);
  kind.addEventListener("change", () => {
    isKindChosen = true;
    show();
  });
  if (draft?.kind) isKindChosen = true;
  guessKind();

  /** @returns {NewFactor} */
  const read = () => {
    if (!name.value.trim()) throw new FieldError(name, "This factor needs a name.");
    return {
      name: name.value.trim(),
      levels: readAt(levels, () => readLevels(`The levels of ${name.value}`)),
      unit: readAt(unit, readUnit),
      step: step.disabled ? null : optionalNumberIn(step, `The step of ${name.value}`),
      scale: kind.value === "log" ? "log" : undefined,
      ...role.read(),
    };
  };
  const isBlank = () => ![name, levels, unit].some((control) => control.value.trim());
  return {
    name,
    levels,
    step,
    unit,
    kind,
    role,
    readAs,
    cells: [[levels, readAs], step, unit, kind, role.control],
    isBlank,
    read,
    suggest: (/** @type {number | undefined} */ size) => {
      suggested = size;
      show();
    },
  };
}

/** Each line has a name and levels. Only numbers have a unit, unless a title row gives it a column. @param {string[]} lines */
function pastedFactors(lines) {
  const text = lines.join("\n");
  const delimiter = ["\t", ";", ", "].find((mark) => text.includes(mark)) ?? ",";
  const rows = lines.map((line) => line.split(delimiter).map((cell) => cell.trim()));
  const hasTitles = /^(name|factor)s?$/i.test(rows[0]?.[0] ?? "") && /^(low|level|min|$)/i.test(rows[0][1] ?? "");
  const unitColumn = hasTitles ? (rows.shift() ?? []).findIndex((title) => /^units?$/i.test(title)) : -1;
  return rows.map((cells) => {
    const stated = unitColumn > 0 ? (cells.splice(unitColumn, 1)[0] ?? "") : undefined;
    const levels = cells.slice(1).filter(Boolean);
    const before = levels.slice(0, -1).flatMap(splitList);
    const endsInUnit = before.length >= 2 && before.every(looksNumeric) && !looksNumeric(levels[levels.length - 1]);
    const unit = stated ?? (endsInUnit ? levels.pop() : "");
    return { name: cells[0], levels: levels.join("; "), unit: unit ?? "" };
  });
}

/** @param {Factor[]} [factors] @param {number} [blanks] the rows to start with otherwise */
export function factorGrid(factors, blanks = 3) {
  return grid({
    noun: "factor",
    key: "factors",
    titles: ["Factor", "Range or levels", "Step", "Unit", "Type", "It is"],
    drafts: factors?.map(factorDraft) ?? Array(blanks).fill(undefined),
    editor: factorEditor,
    pasted: pastedFactors,
  });
}

/** A range that falls may have a slip in one of its ends. @param {NewFactor[]} factors */
export async function questionFallingRanges(factors) {
  const falling = factors.filter(
    ({ levels: [low, high, ...more] }) => typeof low === "number" && !more.length && low > Number(high),
  );
  const sentences = falling.map(({ name, levels: [low, high] }) => `${name} goes from ${low} down to ${high}.`);
  if (sentences.length > 0) await question("Is this range right?", sentences, "It is right");
}
