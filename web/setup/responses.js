// The fields of a response.

/** @import { Goal, Variable } from "../lib/types.js" */
import { checkbox, choice, field, input, labelled, question, select } from "../lib/controls.js";
import { el, folded, unseen } from "../lib/dom.js";
import { FieldError } from "../lib/errors.js";
import { numberIn, optionalNumberIn } from "../lib/typed.js";
import { grid } from "./grid.js";

export const KINDS = [
  ["measurement", "A measurement"],
  ["count", "A count"],
  ["proportion", "Passes of those tried"],
];

export const GOALS = [
  ["", "No goal"],
  ["maximise", "As high as possible"],
  ["minimise", "As low as possible"],
  ["target", "Near a target"],
];

/** @param {Goal | null} [goal] */
export function goalEditor(goal) {
  const aimedAt = typeof goal === "object" ? goal?.target : undefined;
  const wish = labelled("Goal", select("goal", GOALS, aimedAt === undefined ? String(goal) : "target"));
  const target = labelled("Target", input("target", aimedAt, { placeholder: "Target" }));
  const update = () => (target.hidden = wish.value !== "target");
  wish.addEventListener("change", update);
  update();
  /** @param {string} name @returns {Goal | undefined} */
  const read = (name) => {
    if (wish.value === "target") return { target: numberIn(target, `The target of ${name}`) };
    return wish.value === "maximise" || wish.value === "minimise" ? wish.value : undefined;
  };
  return { element: el("span", { class: "goal", "data-together": true }, wish, target), read };
}

/** @param {Variable} [variable] */
function limitsEditor(variable) {
  const least = labelled("At least", input("at-least", variable?.at_least, { placeholder: "At least" }));
  const most = labelled("At most", input("at-most", variable?.at_most, { placeholder: "At most" }));
  const read = (/** @type {string} */ name) => ({
    at_least: optionalNumberIn(least, `The lower limit of ${name}`),
    at_most: optionalNumberIn(most, `The upper limit of ${name}`),
  });
  return { element: el("span", { class: "goal" }, least, most), read };
}

/** The chance with which one run must keep the limits, typed as a percentage. @param {number} [assurance] */
export function assuranceEditor(assurance = 0.95) {
  const control = input("assurance", Number((100 * assurance).toPrecision(12)), { required: true });
  return {
    field: field("Runs that must keep the limits, in %", control, "A higher share keeps further back from them."),
    read: () => Number((numberIn(control, "The share of runs that must keep the limits") / 100).toPrecision(12)),
  };
}

/** What few results need. @param {Variable} [variable] */
function extrasEditor(variable) {
  const noise = input("noise", variable?.noise_sd);
  const weight = input("weight", variable?.weight, { placeholder: "1" });
  const ends = [input("least-possible", variable?.possible?.[0]), input("most-possible", variable?.possible?.[1])];
  const steady = checkbox("steady", Boolean(variable?.steady));
  const onMean = checkbox("limits-on-mean", variable?.limits_apply_to === "mean");
  const log = checkbox("log", variable?.transform === "log");
  const [worst, ideal] = [input("worst", variable?.worst), input("ideal", variable?.ideal)];
  const fields = [
    field("Noise, if known", noise, "The standard deviation between repeats"),
    field("Weight among goals", weight),
    field("Of no use at", worst, "Its desirability is 0 there"),
    field("Ideal at", ideal, "Its desirability is 1 there"),
    field("It cannot be below", ends[0]),
    field("It cannot be above", ends[1]),
  ];
  const read = (/** @type {string} */ name) => {
    const possible = ends.map((end) => optionalNumberIn(end, `What ${name} can be`) ?? null);
    return {
      noise_sd: optionalNumberIn(noise, `The noise of ${name}`),
      weight: optionalNumberIn(weight, `The weight of ${name}`),
      worst: optionalNumberIn(worst, `The worst value of ${name}`),
      ideal: optionalNumberIn(ideal, `The ideal value of ${name}`),
      possible: possible.some((end) => end !== null) ? possible : undefined,
      steady: steady.checked,
      limits_apply_to: /** @type {Variable["limits_apply_to"]} */ (onMean.checked ? "mean" : "runs"),
      transform: /** @type {Variable["transform"]} */ (log.checked ? "log" : "none"),
    };
  };
  const choices = [
    choice("Only its average must keep the limits, and not every run", onMean),
    choice("It should be steady: its readings should scatter little", steady),
    choice("Use a log scale: the factors multiply it", log),
  ];
  return { elements: [el("div", { class: "fields" }, fields), ...choices], read };
}

/** @param {Variable} [variable] */
export function responseEditor(variable) {
  const name = labelled("Response", input("response", variable?.name, { maxlength: 200, placeholder: "Name" }));
  const unit = labelled("Unit", input("response-unit", variable?.unit));
  const kind = labelled("It is", select("response-kind", KINDS, variable?.kind));
  const goal = goalEditor(variable?.goal);
  const limits = limitsEditor(variable);
  const extras = extrasEditor(variable);
  /** @returns {Variable} */
  const read = () => {
    const called = name.value.trim();
    if (!called) throw new FieldError(name, "This response needs a name.");
    return {
      name: called,
      unit: unit.value.trim() || undefined,
      kind: /** @type {Variable["kind"]} */ (kind.value),
      goal: goal.read(called),
      ...limits.read(called),
      ...extras.read(called),
    };
  };
  const typed = () =>
    [goal.element, limits.element, ...extras.elements].flatMap((part) => [
      ...part.querySelectorAll("input:not([type]), select"),
    ]);
  const isBlank = () => ![name, unit, ...typed()].some((control) => "value" in control && String(control.value).trim());
  return {
    name,
    unit,
    kind,
    goal,
    limits,
    extras,
    get cells() {
      return [unit, kind, goal.element, limits.element, folded("More", extras.elements)];
    },
    isBlank,
    read,
  };
}

/** A list typed as one name would later have its values averaged. @param {Variable[]} responses */
export async function questionLists(responses) {
  for (const { name } of responses.filter((response) => /;|,(?!\d)/.test(response.name))) {
    const text = `“${name}” looks like several responses. Each needs a row of its own, or their values would be averaged.`;
    await question("One response, or several?", text, "It is one response");
  }
}

/** @param {Variable[]} [responses] @param {number} [blanks] the rows to start with otherwise */
export function responseGrid(responses, blanks = 1) {
  /** @param {string} line @returns {Variable} */
  const pastedResponse = (line) => {
    const [name, unit, ...others] = line.split("\t").map((cell) => cell.trim());
    const says = (/** @type {RegExp} */ word) => others.some((cell) => word.test(cell));
    return { name, unit, goal: says(/^max/i) ? "maximise" : says(/^min/i) ? "minimise" : undefined };
  };
  return grid({
    noun: "response",
    key: "responses",
    titles: ["Response", "Unit", "It is", "Goal", "Limits", unseen("More")],
    drafts: responses ?? Array(blanks).fill(undefined),
    editor: responseEditor,
    pasted: (lines) => lines.map(pastedResponse),
  });
}
