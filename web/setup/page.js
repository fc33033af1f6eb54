// The form for a new campaign, empty or filled in from an earlier one.

/** @import { Campaign, Factor, Rule } from "../lib/types.js" */
/** @import { NewFactor } from "./factors.js" */
import { View } from "../campaign/view.js";
import { call, once } from "../lib/api.js";
import { button, field, form, input, labelled, select, submit } from "../lib/controls.js";
import { card, columns, el, fill, folded, heading, muted, row } from "../lib/dom.js";
import { own } from "../lib/words.js";
import { budgetPlanner } from "./budget.js";
import { draftStore } from "./draft.js";
import { earlierCampaigns, earlierOffer } from "./earlier.js";
import { expectations, readyPolicies, strategyChooser } from "./expectations.js";
import { asSent, factorGrid, questionFallingRanges } from "./factors.js";
import { fileStart } from "./from-file.js";
import { assuranceEditor, questionLists, responseGrid } from "./responses.js";
import { stepSuggester } from "./steps.js";
import { inOrderOf } from "./tables.js";
import { tiesEditor, tiesOf } from "./ties.js";

/** @param {string} [earlierId] */
export async function setupPage(earlierId) {
  /** @type {Campaign | undefined} */
  const earlier = earlierId ? await call("GET", `/campaigns/${earlierId}`) : undefined;
  const [campaigns, policies] = await Promise.all([earlierCampaigns(), readyPolicies()]);
  const name = input("name", earlier && `${earlier.name}, again`, { required: true, maxlength: 200 });
  const draft = draftStore(earlierId ?? "");
  const { saved } = draft;
  const factors = saved ? factorGrid(undefined, saved.factors) : factorGrid(earlier?.factors);
  const responses = saved ? responseGrid(undefined, saved.responses) : responseGrid(earlier?.responses);
  let ties = saved?.ties ?? tiesOf(earlier);
  const tiesPlace = el("div");
  const seed = input("seed", "", { type: "number", min: 0 });
  const blocks = input("blocks", earlier?.blocks.join(", "), { placeholder: "day, plate" });
  const expected = expectations(earlier?.stated_prior);
  const strategy = strategyChooser(policies);
  const offer = earlierOffer(campaigns, saved?.earlier ?? []);
  const suggestSteps = stepSuggester(factors, () => ties.mixtures);
  const assurance = assuranceEditor(earlier?.assurance);
  const budget = budgetPlanner(earlier?.budget ?? 12, () => ({
    factors: factors.read(),
    responses: responses.read(),
    prior: expected.prior(),
  }));
  let key = once();

  const update = () => {
    const named = (/** @type {{name: HTMLInputElement}[]} */ rows) => rows.map(({ name }) => ({ name: name.value }));
    offer.update({ factors: named(factors.filled()), responses: named(responses.filled()) });
    suggestSteps();
    budget.update();
  };
  const changed = () => {
    key = once();
    update();
    draft.keep(whole, { factors: factors.rows(), responses: responses.rows(), ties, earlier: offer.read() });
  };
  const drawTies = () => {
    /** @returns {Factor[]} */
    const typed = () =>
      factors
        .read()
        .map((factor) => ({ ...factor, low: factor.levels[0], high: factor.levels[factor.levels.length - 1] }));
    const editor = tiesEditor(ties, typed, (change) => {
      ties = change(ties);
      // A table of descriptors lists its factor's labels too.
      for (const [name, table] of Object.entries(ties.descriptors)) {
        const isNew = factors.filled().every((row) => row.name.value.trim() !== name);
        if (table && isNew) factors.add({ name, levels: table.labels.join("; "), unit: "", kind: "labels" });
      }
      drawTies();
      changed();
    });
    fill(tiesPlace, editor);
  };

  const create = async () => {
    const newFactors = factors.read();
    const newResponses = responses.read();
    if (newResponses.length === 0) throw new Error("Name at least one response that you measure.");
    const tied = [ties.only_with, ties.descriptors].flatMap(Object.entries).flatMap(([name, tie]) => (tie ? name : []));
    const stray = tied.find((one) => newFactors.every(({ name }) => name !== one));
    if (stray) throw new Error(`“${stray}” is no factor any more. Remove its line below the factors.`);
    if (newFactors.length === 0) throw new Error("List at least one factor.");
    await questionLists(newResponses);
    await questionFallingRanges(newFactors);
    const request = {
      name: name.value.trim(),
      factors: newFactors.map((factor) => {
        const table = own(ties.descriptors, factor.name);
        return {
          ...asSent(factor),
          only_with: own(ties.only_with, factor.name) ?? undefined,
          descriptors: table ? inOrderOf(factor.name, factor.levels, table) : undefined,
          setting_sd: earlier?.factors.find(({ name }) => name === factor.name)?.setting_sd,
        };
      }),
      responses: newResponses,
      mixtures: ties.mixtures,
      constraints: ties.constraints,
      candidates: ties.candidates,
      learn_from: offer.read().map(({ id }) => id),
      seed: seed.value ? seed.valueAsNumber : undefined,
      blocks: blocks.value.split(/[,;]/).flatMap((block) => block.trim() || []),
      budget: budget.read(),
      prior: expected.prior(),
      ...strategy.read(),
      assurance: assurance.read(),
      forbidden: earlier?.forbidden.filter((rule) => stillApplies(rule, newFactors)),
    };
    const { id, warnings } = await call("POST", "/campaigns", request, key);
    View.announce(id, warnings ?? []);
    draft.forget();
    location.hash = `#/campaigns/${id}`;
  };

  const whole = form(
    create,
    card(
      "1. What you measure",
      field("Campaign name", name),
      responses.element,
      muted("With a goal or a limit, dabs also finds the best settings."),
    ),
    card(
      "2. What you vary",
      muted(
        "Give a continuous factor its two ends, like 140; 180, and a categorical one its labels, like north; south; east. You can paste rows from a spreadsheet.",
      ),
      factors.element,
      muted(
        "The step is how finely you can set a factor, and dabs uses the grey one unless you type another. If you list three or more values, or choose “Only these numbers”, runs keep to those.",
      ),
      tiesPlace,
      Boolean(earlier?.forbidden.length) && muted("Forbidden combinations are kept, as far as their levels are."),
    ),
    columns(
      card(
        "3. What you expect",
        offer.element,
        expected.fields,
        field(
          "Blocks, such as days or plates",
          blocks,
          "Name what may shift results by itself. dabs then allows for it.",
        ),
        folded(
          "Advanced",
          strategy.element,
          assurance.field,
          field("Seed", seed, "The same seed and results give the same runs."),
        ),
      ),
      card(
        "4. How many runs",
        budget.fields,
        row(submit("Create campaign", "create"), el("span", { class: "muted" }, "You can raise the budget later.")),
        budget.curve,
      ),
    ),
  );
  draft.restore(whole);
  whole.addEventListener("input", changed);
  // Only the button creates the campaign, as Enter would send a half-filled form.
  whole.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target instanceof HTMLInputElement) event.preventDefault();
  });
  drawTies();
  update();
  const startAfresh = () => {
    draft.forget();
    dispatchEvent(new HashChangeEvent("hashchange"));
  };
  const afresh = saved && button("Start afresh", startAfresh, { id: "start-afresh" });
  if (earlier) return [heading("New campaign", `Set up like “${earlier.name}”, without its runs.`, afresh), whole];
  return [
    heading("New campaign", "Fill in the form, or start from what you have.", afresh, earlierChooser(campaigns)),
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
        (level === null || typeof level === "object" ? typeof one.levels[0] === "number" : one.levels.includes(level)),
    ),
  );
}

/** @param {Campaign[]} campaigns */
function earlierChooser(campaigns) {
  if (campaigns.length === 0) return null;
  const options = campaigns.map(({ id, name }) => [id, name]);
  const chooser = labelled("An earlier campaign", select("earlier", [["", "An earlier campaign…"], ...options]));
  chooser.required = true;
  const copy = () => (location.hash = `#/new/${chooser.value}`);
  return form(copy, row(chooser, el("button", { id: "copy-earlier" }, "Copy its setup")));
}
