// A running campaign's factors, and the combinations of them that are forbidden.

/** @import { Factor, Rule } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { button, checkbox, choice, field, input } from "../../lib/controls.js";
import { card, el, folded, muted, row, table, unseen } from "../../lib/dom.js";
import { number, optionalNumber } from "../../lib/typed.js";
import { isNumeric, levelList, levelsOf, own, ruleText, titled, withUnit } from "../../lib/words.js";
import { asSent, factorEditor, roleEditor } from "../../setup/factors.js";
import { chosenSettings, levelChooser, valueChooser } from "../levels.js";
import { amendDialog, renaming } from "./amend.js";

/** The range, step and scale of a number. @param {Factor} factor */
function rangeEditor(factor) {
  const ends = [input("low", factor.low, { required: true }), input("high", factor.high, { required: true })];
  const step = input("step", factor.step, { placeholder: "Listed levels only" });
  const log = checkbox("log", factor.scale === "log");
  const read = (/** @type {string} */ name) => {
    const [low, high] = ends.map((end) => number(end.value, `The range of ${name}`));
    return {
      ranges: low === factor.low && high === factor.high ? {} : { [name]: [low, high] },
      steps: { [name]: optionalNumber(step.value, `The step of ${name}`) ?? null },
      scales: { [name]: log.checked ? "log" : "linear" },
    };
  };
  const fields = el("div", { class: "fields" }, field("From", ends[0]), field("To", ends[1]), field("Step", step));
  return { elements: [fields, choice("Use a log scale: ratios count, as with doses", log)], read };
}

/** @param {View} view @param {Factor} factor */
function changeFactor(view, factor) {
  const name = input("name", factor.name, { required: true, maxlength: 200 });
  const unit = input("unit", factor.unit);
  const role = roleEditor(factor);
  const fixedAt = own(view.campaign.fixed, factor.name) ?? undefined;
  const fixed = valueChooser(factor, fixedAt, "Let it vary");
  const range = isNumeric(factor) ? rangeEditor(factor) : null;
  const levels = levelsOf(factor);
  const retyped = levels.map((level) => input("corrected-level", level, { required: true }));
  const read = () => {
    const called = name.value.trim();
    const corrections = levels.map((from, index) => {
      const text = retyped[index].value.trim();
      return { factor: called, from, to: typeof from === "number" ? number(text, called) : text };
    });
    const wanted = fixed.read();
    const { hard_to_change, measured } = role.read();
    return {
      ...renaming(factor.name, called),
      ...range?.read(called),
      units: { [called]: unit.value.trim() || null },
      hard_to_change: { [called]: hard_to_change },
      measured: { [called]: measured },
      correct_levels: corrections.filter(({ from, to }) => from !== to),
      fixed: wanted === fixedAt ? {} : { [called]: wanted ?? null },
    };
  };
  const levelFields = retyped.map((control, index) => field(`In place of ${levels[index]}`, control));
  amendDialog(
    view,
    `Change ${factor.name}`,
    read,
    el("div", { class: "fields" }, field("Name", name), field("Unit", unit), field("It is", role.control)),
    range?.elements,
    field(`Fix ${titled(factor)} at`, fixed.control, "It stays there in all later runs, and in the best settings."),
    folded(
      "Correct a mistyped level",
      muted("The runs so far change with it. A new range leaves them as they are."),
      el("div", { class: "fields" }, levelFields),
    ),
  );
}

/** @param {View} view */
function addFactor(view) {
  const editor = factorEditor();
  const soFar = input("so-far", "", { required: view.runs.length > 0 });
  const read = () => {
    const factor = editor.read();
    const text = soFar.value.trim();
    const value = text && typeof factor.levels[0] === "number" ? number(text, "Its level so far") : text;
    return { add_factors: [{ ...asSent(factor), so_far: value === "" ? undefined : value }] };
  };
  const levels = field("Levels", editor.levels);
  levels.append(editor.readAs);
  const fields = [
    field("Name", editor.name),
    levels,
    field("Step", editor.step),
    field("Unit", editor.unit),
    field("The levels are", editor.kind),
    field("It is", editor.role.control),
  ];
  amendDialog(
    view,
    "Add a factor",
    read,
    el("div", { class: "fields" }, fields),
    field("Its level in all runs so far", soFar),
  );
}

/** @param {View} view */
export function factorsCard(view) {
  const { factors, fixed } = view.campaign;
  const rows = factors.map((factor, index) => {
    const level = own(fixed, factor.name) ?? undefined;
    const attributes = { id: `change-factor-${index}`, "aria-label": `Change or fix ${factor.name}` };
    return [
      factor.name,
      [
        levelList(factor),
        level !== undefined && el("span", { class: "tag open" }, `fixed at ${withUnit(factor, level)}`),
      ],
      button("Change or fix…", () => changeFactor(view, factor), attributes),
    ];
  });
  const add = button("Add a factor…", () => addFactor(view), { id: "add-factor" });
  return card("Factors", table("The factors", ["Factor", "Levels", unseen("Change")], rows), row(add));
}

/** @param {View} view */
function addRule(view) {
  const { factors } = view.campaign;
  const choosers = factors.map((factor) => levelChooser(factor, undefined, "Any"));
  const bounds = factors.filter(isNumeric).map(({ name }) => ({ name, above: input("above"), below: input("below") }));
  const read = () => {
    const ranges = bounds.flatMap(({ name, ...sides }) => {
      const [above, below] = [sides.above, sides.below].map((side) => optionalNumber(side.value, name));
      return above === undefined && below === undefined ? [] : [[name, { above, below }]];
    });
    const levels = chosenSettings(factors, choosers);
    const twice = ranges.find(([name]) => Object.hasOwn(levels, String(name)));
    if (twice) throw new Error(`Give ${twice[0]} a level or a range, not both.`);
    /** @type {Rule} */
    const rule = { ...levels, ...Object.fromEntries(ranges) };
    if (Object.keys(rule).length === 0) throw new Error("Choose the levels that must not come together.");
    return { forbidden: [...view.campaign.forbidden, rule] };
  };
  const fields = choosers.map(({ control }, index) => field(factors[index].name, control));
  const hint = muted("dabs will propose no run that has all of the levels that you choose here.");
  const sides = bounds.map(({ name, above, below }) =>
    el("div", { class: "fields" }, field(`${name} above`, above), field(`${name} below`, below)),
  );
  const ranges = sides.length > 0 && folded("A range in place of a level", sides);
  amendDialog(view, "Forbid a combination", read, hint, el("div", { class: "fields" }, fields), ranges);
}

/** @param {View} view */
export function rulesCard(view) {
  const { forbidden } = view.campaign;
  const rows = forbidden.map((rule) => {
    const text = ruleText(rule);
    const allow = () =>
      view.amend({ forbidden: forbidden.filter((other) => other !== rule) }).then(() => view.refresh("#add-rule"));
    return [text, button("Allow", allow, { "aria-label": `Allow ${text}` })];
  });
  return card(
    "Forbidden combinations",
    rows.length > 0
      ? table("The forbidden combinations", ["Never together", unseen("Allow")], rows)
      : muted("There are none."),
    row(button("Forbid a combination…", () => addRule(view), { id: "add-rule" })),
  );
}
