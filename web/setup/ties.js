// What ties factors to each other: mixtures, limits on sums, and factors that exist only with some labels.

/** @import { Factor, Schemas } from "../lib/types.js" */
import { button, checkbox, choice, dialog, field, input, select } from "../lib/controls.js";
import { el, fill, muted, row, table, unseen } from "../lib/dom.js";
import { number, optionalNumber } from "../lib/typed.js";
import { isNumeric, levelsOf, limitsText, listed } from "../lib/words.js";

/**
 * @typedef {object} Ties
 * @property {Schemas["Mixture"][]} mixtures
 * @property {Schemas["LinearConstraint"][]} constraints
 * @property {Record<string, Factor["only_with"] | null>} only_with by factor; null for one that exists in every run
 *
 * @typedef {(change: (ties: Ties) => Ties) => unknown} Save
 */

/** @param {{mixtures: Ties["mixtures"], constraints: Ties["constraints"], factors: Factor[]}} [campaign] @returns {Ties} */
export function tiesOf({ mixtures, constraints, factors } = { mixtures: [], constraints: [], factors: [] }) {
  const dependent = factors.filter(({ only_with }) => only_with);
  return {
    mixtures,
    constraints,
    only_with: Object.fromEntries(dependent.map(({ name, only_with }) => [name, only_with])),
  };
}

/** @param {Factor[]} factors */
function numbersAmong(factors) {
  const names = factors.filter((factor) => isNumeric(factor) && !factor.measured).map(({ name }) => name);
  if (names.length === 0) throw new Error("List the factors first, with their ranges.");
  return names;
}

/** @param {Factor[]} factors @param {Save} save */
function addMixture(factors, save) {
  const names = numbersAmong(factors);
  const boxes = names.map(() => checkbox("component", false));
  const total = input("total", 100, { required: true });
  const add = () => {
    const mixture = {
      factors: names.filter((_, index) => boxes[index].checked),
      total: number(total.value, "The total"),
    };
    if (mixture.factors.length < 2) throw new Error("Tick at least two components.");
    return save((ties) => ({ ...ties, mixtures: [...ties.mixtures, mixture] }));
  };
  const choices = el(
    "div",
    { class: "fields" },
    names.map((name, index) => choice(name, boxes[index])),
  );
  dialog(
    "Add a mixture",
    "Add",
    add,
    muted("Its components sum to the total in every run."),
    choices,
    field("Total", total),
  );
}

/** @param {Factor[]} factors @param {Save} save */
function addConstraint(factors, save) {
  const names = numbersAmong(factors);
  const weights = names.map(() => input("times"));
  const [least, most] = [input("at-least"), input("at-most")];
  const add = () => {
    const typed = names.flatMap((name, index) =>
      weights[index].value.trim() ? [[name, number(weights[index].value, name)]] : [],
    );
    const constraint = {
      weights: Object.fromEntries(typed),
      at_least: optionalNumber(least.value, "At least"),
      at_most: optionalNumber(most.value, "At most"),
    };
    if (typed.length === 0 || !limitsText(constraint)) throw new Error("Say what is summed, and give a limit.");
    return save((ties) => ({ ...ties, constraints: [...ties.constraints, constraint] }));
  };
  dialog(
    "Limit a sum",
    "Add",
    add,
    muted("Say how many times each factor counts in the sum, such as 1 or 0.5. Leave the others empty."),
    el(
      "div",
      { class: "fields" },
      names.map((name, index) => field(name, weights[index])),
    ),
    el("div", { class: "fields" }, field("The sum is at least", least), field("The sum is at most", most)),
  );
}

/** @param {Factor[]} factors @param {Save} save */
function addDependence(factors, save) {
  const parents = factors.filter((factor) => !isNumeric(factor));
  if (parents.length === 0) throw new Error("This needs a factor with labels, such as none; LiCl; TBAB.");
  const chooser = (/** @type {string} */ key, /** @type {Factor[]} */ some) =>
    select(
      key,
      some.map(({ name }) => [name, name]),
    );
  const [child, parent] = [chooser("dependent", factors), chooser("parent", parents)];
  const labels = el("div", { class: "fields" });
  const levels = () => levelsOf(parents[parent.selectedIndex]);
  const showLabels = () =>
    fill(
      labels,
      levels().map((level) => choice(String(level), checkbox("label", false))),
    );
  parent.addEventListener("change", showLabels);
  showLabels();
  const add = () => {
    const chosen = levels().filter((_, index) => labels.querySelectorAll("input")[index].checked);
    if (chosen.length === 0 || child.value === parent.value)
      throw new Error("Tick the labels of another factor with which it exists.");
    return save((ties) => ({ ...ties, only_with: { ...ties.only_with, [child.value]: { [parent.value]: chosen } } }));
  };
  dialog(
    "A factor that exists only with some labels",
    "Add",
    add,
    row(field("The factor", child), field("exists only where", parent)),
    muted("is one of"),
    labels,
  );
}

/** @param {Ties} ties @param {() => Factor[]} factors as they are when a button is pressed @param {Save} save */
export function tiesEditor(ties, factors, save) {
  /** @param {string} text @param {Partial<Ties>} without */
  const line = (text, without) => [
    text,
    button("Remove", () => save((now) => ({ ...now, ...without })), { "aria-label": `Remove: ${text}` }),
  ];
  const rows = [
    ...ties.mixtures.map((own) =>
      line(`${listed(own.factors)} sum to ${own.total}`, { mixtures: ties.mixtures.filter((other) => other !== own) }),
    ),
    ...ties.constraints.map((own) => {
      const terms = Object.entries(own.weights).map(([name, weight]) => (weight === 1 ? name : `${weight} × ${name}`));
      return line(`${terms.join(" + ")} is ${limitsText(own)}`, {
        constraints: ties.constraints.filter((other) => other !== own),
      });
    }),
    ...Object.entries(ties.only_with).flatMap(([name, condition]) =>
      Object.entries(condition ?? {}).map(([parent, labels]) =>
        line(`${name} exists only where ${parent} is ${labels.join(" or ")}`, {
          only_with: { ...ties.only_with, [name]: null },
        }),
      ),
    ),
  ];
  return [
    rows.length > 0 && table("What ties the factors", ["In every run", unseen("Remove")], rows),
    row(
      button("Add a mixture…", () => addMixture(factors(), save), { id: "add-mixture" }),
      button("Limit a sum…", () => addConstraint(factors(), save), { id: "add-constraint" }),
      button("Only with some labels…", () => addDependence(factors(), save), { id: "add-dependence" }),
    ),
  ];
}
