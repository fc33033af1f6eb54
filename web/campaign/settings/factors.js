// A running campaign's factors, and the combinations of them that are forbidden.

/** @import { Campaign, Factor, Rule } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { button, checkbox, choice, field, input } from "../../lib/controls.js";
import { card, el, folded, muted, row, table, unseen } from "../../lib/dom.js";
import { numberIn, optionalNumberIn } from "../../lib/typed.js";
import { isNumeric, levelList, levelsOf, own, ruleText, titled, withUnit } from "../../lib/words.js";
import { asSent, factorEditor, questionFallingRanges, roleEditor } from "../../setup/factors.js";
import { without } from "../../setup/ties.js";
import { additionDialog, byName, definitionDialog } from "../edit.js";
import { chosenSettings, levelChooser, valueChooser } from "../levels.js";

/** The range, step, stray and scale of a number, by the API's keys. @param {Factor} factor */
function rangeEditor(factor) {
  const ends = [input("low", factor.low, { required: true }), input("high", factor.high, { required: true })];
  const step = input("step", factor.round_to ?? factor.step, { placeholder: "Listed levels only" });
  const stray = input("setting-sd", factor.setting_sd);
  const log = checkbox("log", factor.scale === "log");
  const read = () => ({
    ranges: ends.map((end) => numberIn(end, `The range of ${factor.name}`)),
    steps: optionalNumberIn(step, `The step of ${factor.name}`) ?? null,
    setting_sd: optionalNumberIn(stray, `The stray of ${factor.name}`) ?? null,
    scales: log.checked ? "log" : "linear",
  });
  const elements = [
    el("div", { class: "fields" }, field("From", ends[0]), field("To", ends[1]), field("Step", step)),
    choice("Use a log scale: ratios count, as with doses", log),
    field("Stray of the real setting", stray, "This is a standard deviation, for which the operating ranges allow."),
  ];
  return { elements, read };
}

/** @param {Campaign} campaign @param {Factor} factor */
function changeEditor(campaign, factor) {
  const name = input("name", factor.name, { required: true, maxlength: 200 });
  const unit = input("unit", factor.unit);
  const role = roleEditor(factor);
  const fixed = valueChooser(factor, own(campaign.fixed, factor.name) ?? undefined, "Let it vary");
  const range = isNumeric(factor) ? rangeEditor(factor) : null;
  const levels = levelsOf(factor);
  const retyped = levels.map((level) => input("corrected-level", level, { required: true }));
  const read = () => ({
    name: name.value.trim(),
    units: unit.value.trim() || null,
    fixed: fixed.read() ?? null,
    levels: retyped.map((control, index) =>
      typeof levels[index] === "number" ? numberIn(control, factor.name) : control.value.trim(),
    ),
    ...role.read(),
    ...range?.read(),
  });
  const levelFields = retyped.map((control, index) => field(`In place of ${levels[index]}`, control));
  const elements = [
    el("div", { class: "fields" }, field("Name", name), field("Unit", unit), field("It is", role.control)),
    range?.elements,
    field(`Fix ${titled(factor)} at`, fixed.control, "It stays there in all later runs, and in the best settings."),
    folded(
      "Correct a mistyped level",
      muted("The runs so far change with it. A new range leaves them as they are."),
      el("div", { class: "fields" }, levelFields),
    ),
  ];
  const check = async () => {
    const ends = range?.read().ranges ?? [];
    const isNew = ends[0] !== factor.low || ends[1] !== factor.high;
    if (isNew) await questionFallingRanges([{ name: factor.name, levels: ends }]);
  };
  return { elements, read, check };
}

/** @param {View} view @param {number} index */
function changeFactor(view, index) {
  definitionDialog(
    view,
    `Change ${view.campaign.factors[index].name}`,
    (campaign) => changeEditor(campaign, campaign.factors[index]),
    ({ levels = [], ...changed }, stored) => {
      const corrections = levels.map((to, place) => ({
        factor: changed.name ?? stored.name,
        from: stored.levels[place],
        to,
      }));
      return { ...byName(stored.name, changed), correct_levels: corrections.filter(({ from, to }) => from !== to) };
    },
  );
}

/** @param {View} view */
function addFactor(view) {
  const editor = factorEditor();
  const soFar = input("so-far");
  const read = async () => {
    const factor = editor.read();
    await questionFallingRanges([factor]);
    const text = soFar.value.trim();
    const value = text && typeof factor.levels[0] === "number" ? numberIn(soFar, "Its level so far") : text;
    return { add_factors: [{ ...asSent(factor), so_far: value === "" ? undefined : value }] };
  };
  const levels = field("Levels", editor.levels);
  levels.append(editor.readAs);
  const fields = [
    field("Name", editor.name),
    levels,
    field("Step", editor.step),
    field("Unit", editor.unit),
    field("Type", editor.kind),
    field("It is", editor.role.control),
  ];
  additionDialog(
    view,
    "Add a factor",
    read,
    el("div", { class: "fields" }, fields),
    field("Its level in all runs so far", soFar, "A factor that is measured needs none."),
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
      view.isWritable && button("Change or fix…", () => changeFactor(view, index), attributes),
    ];
  });
  const add = button("Add a factor…", () => addFactor(view), { id: "add-factor" });
  return card(
    "Factors",
    table("The factors", ["Factor", "Levels", unseen("Change")], rows),
    view.isWritable && row(add),
  );
}

/** @param {View} view */
function addRule(view) {
  const { factors } = view.campaign;
  const choosers = factors.map((factor) => levelChooser(factor, undefined, "Any"));
  const bounds = factors.filter(isNumeric).map(({ name }) => ({ name, above: input("above"), below: input("below") }));
  /** @param {Campaign} campaign */
  const read = ({ forbidden }) => {
    const ranges = bounds.flatMap(({ name, ...sides }) => {
      const [above, below] = [sides.above, sides.below].map((side) => optionalNumberIn(side, name));
      return above === undefined && below === undefined ? [] : [[name, { above, below }]];
    });
    const levels = chosenSettings(factors, choosers);
    const twice = ranges.find(([name]) => Object.hasOwn(levels, String(name)));
    if (twice) throw new Error(`Give ${twice[0]} a level or a range, not both.`);
    /** @type {Rule} */
    const rule = { ...levels, ...Object.fromEntries(ranges) };
    if (Object.keys(rule).length === 0) throw new Error("Choose the levels that must not come together.");
    return { forbidden: [...forbidden, rule] };
  };
  const fields = choosers.map(({ control }, index) => field(factors[index].name, control));
  const hint = muted("dabs will propose no run that has all of the levels that you choose here.");
  const sides = bounds.map(({ name, above, below }) =>
    el("div", { class: "fields" }, field(`${name} above`, above), field(`${name} below`, below)),
  );
  const ranges = sides.length > 0 && folded("A range in place of a level", sides);
  additionDialog(view, "Forbid a combination", read, hint, el("div", { class: "fields" }, fields), ranges);
}

/** @param {View} view */
export function rulesCard(view) {
  const { forbidden } = view.campaign;
  const rows = forbidden.map((rule) => {
    const text = ruleText(rule);
    const allow = async () => {
      await view.amend((campaign) => ({ forbidden: without(campaign.forbidden, rule) }));
      await view.refresh("#add-rule");
    };
    return [text, view.isWritable && button("Allow", allow, { "aria-label": `Allow ${text}` })];
  });
  return card(
    "Forbidden combinations",
    rows.length > 0
      ? table("The forbidden combinations", ["Never together", unseen("Allow")], rows)
      : muted("There are none."),
    view.isWritable && row(button("Forbid a combination…", () => addRule(view), { id: "add-rule" })),
  );
}
