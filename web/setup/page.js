// The form for a new campaign, empty or filled in from an earlier one.

/** @import { Campaign, Rule } from "../lib/types.js" */
/** @import { NewFactor } from "./factors.js" */
import { call, once } from "../lib/api.js";
import { field, form, input, labelled, select, submit } from "../lib/controls.js";
import { card, columns, el, folded, heading, muted, row } from "../lib/dom.js";
import { budgetPlanner } from "./budget.js";
import { expectations, strategyChooser } from "./expectations.js";
import { factorGrid } from "./factors.js";
import { fileStart } from "./from-file.js";
import { questionLists, responseGrid } from "./responses.js";

/** @param {string} [earlierId] */
export async function setupPage(earlierId) {
  /** @type {Campaign | undefined} */
  const earlier = earlierId ? await call("GET", `/campaigns/${earlierId}`) : undefined;
  const name = input("name", earlier && `${earlier.name}, again`, { required: true, maxlength: 200 });
  const factors = factorGrid(earlier?.factors);
  const responses = responseGrid(earlier?.responses);
  const blocks = input("blocks", earlier?.blocks.join(", "), { placeholder: "day, plate" });
  const expected = expectations();
  const strategy = strategyChooser();
  const budget = budgetPlanner(earlier?.budget ?? 12, () => ({ factors: factors.count(), prior: expected.prior() }));
  let key = once();

  const create = async () => {
    const newFactors = factors.read();
    const newResponses = responses.read();
    if (newResponses.length === 0) throw new Error("Name at least one result that you measure.");
    if (newFactors.length < 2) throw new Error("List at least two factors.");
    await questionLists(newResponses);
    const request = {
      name: name.value.trim(),
      factors: newFactors.map((factor) => {
        const { hard_to_change, measured, only_with } = earlier?.factors.find(({ name }) => name === factor.name) ?? {};
        return { ...factor, hard_to_change, measured, only_with };
      }),
      responses: newResponses.map((one) => ({
        ...one,
        steady: earlier?.responses.find(({ name }) => name === one.name)?.steady,
      })),
      mixtures: earlier?.mixtures,
      constraints: earlier?.constraints,
      blocks: blocks.value.split(/[,;]/).flatMap((block) => block.trim() || []),
      budget: budget.read(),
      prior: expected.prior(),
      strategy: strategy.control.value,
      forbidden: earlier?.forbidden.filter((rule) => stillApplies(rule, newFactors)),
    };
    location.hash = `#/campaigns/${(await call("POST", "/campaigns", request, key)).id}`;
  };

  const whole = form(
    create,
    card(
      "1. What you measure",
      field("Campaign name", name),
      responses.element,
      muted(
        "With a goal or a limit, dabs also finds the best settings. Noise is the standard deviation between repeats of one run.",
      ),
    ),
    card(
      "2. What you vary",
      muted("Put a semicolon between levels: 140; 180, or north; south; east. You can paste rows from a spreadsheet."),
      factors.element,
      muted(
        "Give a number the step in which you can set it, and the search for the best settings goes between its levels too.",
      ),
      Boolean(earlier?.forbidden.length) && muted("Forbidden combinations are kept, as far as their levels are."),
    ),
    columns(
      card(
        "3. What you expect",
        expected.fields,
        field("Days, plates or batches", blocks, "Name what may shift results by itself. dabs then allows for it."),
        folded("Advanced", strategy.field),
      ),
      card(
        "4. How many runs",
        budget.fields,
        row(submit("Create campaign", "create"), el("span", { class: "muted" }, "You can raise the budget later.")),
        budget.curve,
      ),
    ),
  );
  whole.addEventListener("input", () => {
    key = once();
    budget.update();
  });
  budget.update();
  if (earlier) return [heading("New campaign", `Set up like “${earlier.name}”, without its runs.`), whole];
  return [
    heading("New campaign", "Fill in the form, or start from what you have.", await earlierChooser()),
    fileStart(),
    whole,
  ];
}

/** @param {Rule} rule @param {NewFactor[]} factors */
function stillApplies(rule, factors) {
  return Object.entries(rule).every(([name, level]) =>
    factors.some(
      (one) =>
        one.name === name &&
        (typeof level === "object" ? typeof one.levels[0] === "number" : one.levels.includes(level)),
    ),
  );
}

async function earlierChooser() {
  /** @type {{campaigns: Campaign[]}} */
  const { campaigns } = await call("GET", "/campaigns?sort=activity");
  if (campaigns.length === 0) return null;
  const options = campaigns.map(({ id, name }) => [id, name]);
  const chooser = labelled("An earlier campaign", select("earlier", [["", "An earlier campaign…"], ...options]));
  chooser.required = true;
  const copy = () => (location.hash = `#/new/${chooser.value}`);
  return form(copy, row(chooser, el("button", { id: "copy-earlier" }, "Copy its setup")));
}
