// The runs to do next, with fields for their results.

/** @import { Campaign, Run } from "./api.js" */
/** @import { View } from "./campaign.js" */
import { call } from "./api.js";
import { button, card, el, field, form, submit } from "./dom.js";
import { changeRun, withUnit } from "./runs.js";
import { readings } from "./typed.js";

const FIRST_RESULT = ".run input";
const LONG_NAME = 30;

/** @param {View} view */
export function nextRuns(view) {
  const open = view.runs.filter((run) => run.status === "pending");
  const section = card(
    open.length > 1 ? `Next ${open.length} runs` : "Next run",
    open.length ? resultsForm(view, open) : askForm(view),
  );
  section.classList.add("printable");
  if (view.campaign.demonstration && view.campaign.remaining + open.length > 0)
    section.append(simulatedLab(view, open));
  return section;
}

/** @param {View} view */
function askForm({ campaign, path, refresh }) {
  if (campaign.remaining === 0)
    return el("p", { id: "spent", tabindex: -1 }, "The budget is spent. To go on, raise it under Settings.");
  const count = el("input", {
    name: "count",
    type: "number",
    min: 1,
    max: Math.min(384, campaign.remaining),
    value: 1,
    required: true,
  });
  const labels = campaign.blocks.map((block) => el("input", { name: block, required: true, size: 10 }));
  const ask = async () => {
    const blocks = Object.fromEntries(labels.map((label) => [label.name, label.value]));
    await call("POST", `${path}/next-design`, { count: count.valueAsNumber, blocks });
    await refresh(FIRST_RESULT);
  };
  return form(
    ask,
    el(
      "p",
      {},
      `${campaign.remaining} left in the budget. One at a time finds the factors soonest; ask for more if you do them side by side.`,
    ),
    el(
      "div",
      { class: "row" },
      field("Runs at once", count),
      labels.map((label) => field(label.name, label)),
      submit("Get next run", "get-runs"),
    ),
  );
}

/** @param {Campaign} campaign @param {Run} run */
function levels(campaign, run) {
  const items = campaign.factors.map((factor, index) => {
    const side = run.coded[index] > 0 ? "high" : "low";
    const level = String(factor[side]);
    const value = el(
      "dd",
      {},
      [level, typeof factor[side] === "number" && factor.unit].filter(Boolean).join(" "),
      level !== side && el("span", {}, side === "high" ? "▲ high" : "▽ low"),
    );
    return el(
      "div",
      { class: factor.name.length > LONG_NAME ? `${side} long` : side },
      el("dt", {}, factor.name),
      value,
    );
  });
  return el("dl", { class: "levels" }, items);
}

/** What is typed outlives a redraw or a reload, until it is saved. @param {string} key */
function draftInput(key) {
  const input = el("input", { inputmode: "decimal", autocomplete: "off", value: sessionStorage.getItem(key) ?? "" });
  input.addEventListener("input", () => sessionStorage.setItem(key, input.value));
  return input;
}

/** @param {View} view @param {Run[]} open */
function resultsForm(view, open) {
  const { campaign, path, refresh } = view;
  const entries = open.map((run) => ({
    run,
    inputs: campaign.responses.map((_, index) => draftInput(`${path}/${run.id}/${index}`)),
  }));
  const save = async () => {
    const observations = entries.flatMap(({ run, inputs }) => {
      const typed = campaign.responses.map(({ name }, index) => [
        name,
        readings(inputs[index].value, `Run ${run.number}, ${name}`),
      ]);
      return typed.some(([, values]) => values) ? [{ run_id: run.id, responses: Object.fromEntries(typed) }] : [];
    });
    if (observations.length === 0) throw new Error("Type a result first.");
    await call("POST", `${path}/observations/batch`, { observations });
    await refresh(FIRST_RESULT, "#get-runs", "#spent");
  };
  const runs = entries.map(({ run, inputs }) => {
    const notes = [
      ...Object.entries(run.blocks).map((block) => block.join(" ")),
      run.client && `for ${run.client}`,
    ].filter(Boolean);
    const fields = inputs.map((input, index) => field(withUnit(campaign.responses[index]), input));
    const trouble = button("Failed or off plan…", () => changeRun(view, run), {
      "aria-label": `Run ${run.number} failed or was off plan`,
    });
    return el(
      "div",
      { class: "run" },
      el("h3", {}, [`Run ${run.number}`, ...notes].join(" · ")),
      levels(campaign, run),
      el("div", { class: "row" }, fields, trouble),
    );
  });
  return form(
    save,
    runs,
    el(
      "div",
      { class: "row" },
      submit(open.length > 1 ? "Save results" : "Save result", "save-results"),
      button("Print sheet", () => print()),
    ),
    el("p", { class: "muted screen-only" }, "Repeated readings of one run go in one field, like 61.2; 61.8."),
  );
}

/** @param {View} view @param {Run[]} open */
function simulatedLab({ campaign, path, refresh }, open) {
  /** @param {number} more further runs to ask for and measure */
  const measure = async (more) => {
    await call("POST", `${path}/simulate`);
    for (let run = 0; run < more; run++) {
      await call("POST", `${path}/next-design`);
      await call("POST", `${path}/simulate`);
    }
    await refresh("#get-runs", "#spent");
  };
  const one = open.length > 0 && button("Let the simulated lab measure", () => measure(0), { id: "simulate" });
  return el(
    "div",
    { class: "row" },
    one,
    button("Simulate all remaining runs", () => measure(campaign.remaining), { id: "simulate-all" }),
  );
}
