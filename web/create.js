// The form for a new campaign.

import { call } from "./api.js";
import { card, el, field, fill, form, heading, percent, picture, select, submit, table } from "./dom.js";
import { factorTable } from "./typed.js";

/** Each answer in plain words, with what it changes in the default prior. @type {Record<string, [string, object][]>} */
const QUESTIONS = {
  "How many of the factors do you expect to matter?": [
    ["About one in five (usual)", {}],
    ["Very few: about one in twelve", { activity: { a: 2, b: 23 } }],
    ["Many: close to half", { activity: { a: 4, b: 6 } }],
  ],
  "Can one factor's effect depend on another factor?": [
    ["Sometimes, when both matter (usual)", {}],
    ["No, effects simply add up", { interaction_probability: 0 }],
    ["Often, when both matter", { interaction_probability: 0.7 }],
    ["Now and then, even if only one matters", { heredity: "weak", interaction_probability: 0.1 }],
  ],
};

const EXAMPLE = "temperature, 140, 180, °C\ncatalyst, old, new\nstirring, 100, 120, rpm";

export function createPage() {
  const name = el("input", { name: "name", required: true, maxlength: 200 });
  const factors = el("textarea", {
    name: "factors",
    rows: 8,
    required: true,
    placeholder: EXAMPLE,
    spellcheck: "false",
  });
  const response = el("input", { name: "response", required: true, placeholder: "yield" });
  const unit = el("input", { name: "unit", placeholder: "%", size: 8 });
  const blocks = el("input", { name: "blocks", placeholder: "day, plate" });
  const budget = el("input", { name: "budget", type: "number", min: 1, max: 512, value: 12, required: true });
  const size = select(
    "size",
    [
      ["2", "Twice the noise"],
      ["4", "4 times the noise"],
      ["8", "8 times the noise"],
    ],
    "4",
  );
  const questions = Object.entries(QUESTIONS).map(([question, answers], index) => {
    const control = select(
      `prior-${index}`,
      answers.map(([text], answer) => [String(answer), text]),
    );
    return { control, field: field(question, control), answer: () => answers[control.selectedIndex][1] };
  });
  const prior = () => Object.assign({}, ...questions.map((question) => question.answer()));
  const preview = el("div");
  const curve = el("div", { id: "budget-curve", "aria-live": "polite" });

  let asked = "";
  let timer = 0;
  /** @param {number} count */
  const drawCurve = (count) => {
    const plan = { factors: count, effect_size: Number(size.value), prior: prior() };
    if (JSON.stringify(plan) === asked) return;
    const mine = (asked = JSON.stringify(plan));
    const enough = count >= 2 && count <= 128;
    fill(
      curve,
      el(
        "p",
        { class: "muted" },
        enough ? "Simulating campaigns like yours…" : "List 2 to 128 factors to see how many runs you need.",
      ),
    );
    clearTimeout(timer);
    if (!enough) return;
    timer = setTimeout(async () => {
      const drawn = await call("POST", "/plans", plan).then(budgetCurve, (error) =>
        el("p", { class: "muted" }, `No curve: ${error.message}`),
      );
      if (mine === asked) fill(curve, drawn);
    }, 700);
  };
  const update = () => {
    try {
      const parsed = factorTable(factors.value);
      const rows = parsed.map((factor) => [factor.name, String(factor.low), String(factor.high), factor.unit]);
      fill(
        preview,
        rows.length > 0 && table("The factors as read", [`${rows.length} factors`, "Low", "High", "Unit"], rows),
      );
      drawCurve(parsed.length);
    } catch (error) {
      fill(preview, el("p", { class: "notice" }, error instanceof Error && error.message));
    }
  };
  for (const control of [factors, size, ...questions.map((question) => question.control)])
    control.addEventListener("input", update);
  update();

  const create = async () => {
    const campaign = await call("POST", "/campaigns", {
      name: name.value.trim(),
      factors: factorTable(factors.value),
      responses: [{ name: response.value.trim(), unit: unit.value.trim() || undefined }],
      blocks: blocks.value
        .split(",")
        .map((block) => block.trim())
        .filter(Boolean),
      budget: budget.valueAsNumber,
      prior: prior(),
    });
    location.hash = `#/campaigns/${campaign.id}`;
  };
  const study = card(
    "1. What you study",
    field("Campaign name", name),
    el("div", { class: "row" }, field("What you measure", response), field("Its unit", unit)),
    field("Factors", factors, "One to a line: name, low level, high level, unit. You can paste from a spreadsheet."),
    preview,
    el(
      "details",
      {},
      el("summary", {}, "Days, plates or batches"),
      field("What may shift results by itself?", blocks, "dabs allows for these, and asks for them with each run."),
    ),
  );
  const runs = card(
    "3. How many runs",
    el("div", { class: "row" }, field("Budget in runs", budget), field("An effect worth finding", size)),
    curve,
    el(
      "div",
      { class: "row" },
      submit("Create campaign", "create"),
      el("span", { class: "muted" }, "You can raise the budget later."),
    ),
  );
  const expectations = card(
    "2. What you expect",
    questions.map((question) => question.field),
  );
  return [
    heading("New campaign", null),
    form(create, el("div", { class: "columns" }, study, el("div", {}, expectations, runs))),
  ];
}

/** @param {{plot: string, campaigns: number, points: {runs: number, detection_rate: {mean: number}}[]}} plan */
function budgetCurve(plan) {
  const figures = plan.points
    .map((point) => `${percent(point.detection_rate.mean)} with ${point.runs} runs`)
    .join(", ");
  const caption = `The chance of finding such an effect, and of a false alarm if nothing matters; ${plan.campaigns} simulated campaigns a point.`;
  return picture(plan.plot, `The chance of finding the effect: ${figures}.`, caption);
}
