// The table of all runs, changing one, and uploading a sheet.

/** @import { ResponseVariable, Run } from "./api.js" */
/** @import { View } from "./campaign.js" */
import { call } from "./api.js";
import { button, card, el, field, fill, form, select, submit, table } from "./dom.js";
import { readings } from "./typed.js";

/** With more factors than this, the design picture shows the levels and the table does not. */
const MOST_COLUMNS = 10;

/** @param {ResponseVariable} variable */
export function withUnit({ name, unit }) {
  return unit ? `${name} (${unit})` : name;
}

/** The run's own entry, so that a response named "constructor" finds no inherited one.
 * @template T @param {Record<string, T>} record @param {string} name */
function own(record, name) {
  return Object.hasOwn(record, name) ? record[name] : undefined;
}

/** @param {View} view */
export function runsCard(view) {
  const { campaign, runs } = view;
  if (runs.length === 0) return null;
  const factors = campaign.factors.length <= MOST_COLUMNS ? campaign.factors : [];
  const rows = runs.map((run) => [
    String(run.number),
    button("Change", () => changeRun(view, run), {
      id: `change-${run.number}`,
      "aria-label": `Change run ${run.number}`,
    }),
    [
      run.status,
      run.planned_settings && "off plan",
      run.history.some(({ action }) => action === "corrected") && "corrected",
    ]
      .filter(Boolean)
      .join(", "),
    ...campaign.responses.map(({ name }) => el("strong", {}, String(own(run.responses, name) ?? ""))),
    ...campaign.blocks.map((block) => own(run.blocks, block)),
    ...factors.map(({ name }) => String(run.settings[name])),
  ]);
  return card(
    "All runs",
    table(
      "All runs",
      ["Run", "Edit", "Status", ...campaign.responses.map(withUnit), ...campaign.blocks, ...factors.map(withUnit)],
      rows,
    ),
  );
}

/** @param {View} view @param {Run} run */
export function changeRun({ campaign, path, refresh }, run) {
  const inputs = campaign.responses.map(({ name }, index) => {
    const value = own(run.readings, name)?.join("; ") ?? sessionStorage.getItem(`${path}/${run.id}/${index}`) ?? "";
    return el("input", { name: "result", inputmode: "decimal", autocomplete: "off", value });
  });
  const levels = campaign.factors.map(({ low, high }, index) =>
    select(
      "level",
      [
        ["-1", String(low)],
        ["1", String(high)],
      ],
      String(run.coded[index]),
    ),
  );
  /** @type {[string, string][]} */
  const outcomes = [
    ["observed", "It gave a result: use it"],
    ["excluded", "It gave a result: leave it out"],
    ["failed", "It failed: no result, no budget spent"],
    ["impossible", "It failed, and cannot be done at all"],
  ];
  const outcome = select("outcome", outcomes, run.impossible ? "impossible" : run.status);
  const [reason, by] = ["reason", "by"].map((name) => el("input", { name }));
  const save = async () => {
    const impossible = outcome.value === "impossible";
    await call("PATCH", `${path}/runs/${run.id}`, {
      responses: Object.fromEntries(
        campaign.responses.map(({ name }, index) => [name, readings(inputs[index].value, name)]),
      ),
      settings: Object.fromEntries(
        campaign.factors.map(({ name, low, high }, index) => [name, levels[index].value === "1" ? high : low]),
      ),
      status: impossible ? "failed" : outcome.value,
      impossible,
      reason: reason.value.trim(),
      by: by.value.trim(),
    });
    dialog.close();
    await refresh(run.status === "pending" ? "#get-runs" : `#change-${run.number}`, "h1");
  };
  /** @type {HTMLDialogElement} */
  const dialog = el(
    "dialog",
    { "aria-labelledby": "dialog-title" },
    el("h2", { id: "dialog-title" }, `Change run ${run.number}`),
    form(
      save,
      inputs.map((input, index) => field(withUnit(campaign.responses[index]), input)),
      field("What happened", outcome),
      el(
        "details",
        {},
        el("summary", {}, "The settings really used"),
        levels.map((level, index) => field(withUnit(campaign.factors[index]), level)),
      ),
      field("Why", reason, "The old value stays in the history, with this reason."),
      field("Your name", by),
      el(
        "div",
        { class: "row" },
        submit("Save change", "save-change"),
        button("Cancel", () => dialog.close()),
      ),
    ),
  );
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

/** @param {View} view */
export function uploadCard({ path, refresh }) {
  const file = el("input", { name: "sheet", type: "file", accept: ".csv,.tsv,.txt,.xlsx", required: true });
  const decimal = select("decimal", [
    ["", "As the file shows"],
    ["point", "Point: 1.5"],
    ["comma", "Comma: 1,5"],
  ]);
  const levels = select("levels", [
    ["", "As the file shows"],
    ["real", "Real values"],
    ["coded", "Codes: -1 and 1"],
  ]);
  const worksheet = el("input", { name: "worksheet", size: 10 });
  const outcome = el("div", { "aria-live": "polite" });
  const check = async () => {
    fill(outcome);
    const sheet = file.files?.[0];
    const route = `${path}/import?${new URLSearchParams({ decimal: decimal.value, levels: levels.value, worksheet: worksheet.value })}`;
    const found = await call("POST", `${route}&dry_run=true`, sheet);
    const store = () => call("POST", route, sheet).then(() => refresh(".conclusion h2"));
    fill(
      outcome,
      el(
        "p",
        {},
        `New runs: ${found.created}. Results for existing runs: ${found.updated}. Stored already: ${found.unchanged}. Without a result: ${found.skipped}.`,
      ),
      found.ignored_columns.length > 0 &&
        el("p", { class: "muted" }, `Columns not used: ${found.ignored_columns.join(", ")}.`),
      found.warnings.map((/** @type {string} */ warning) => el("p", { class: "notice" }, warning)),
      found.created + found.updated > 0 &&
        button("Store these results", store, { class: "primary", id: "store-sheet" }),
    );
  };
  const options = el(
    "div",
    { class: "row" },
    field("Decimal mark", decimal),
    field("Levels", levels),
    field("Worksheet", worksheet),
  );
  const upload = form(
    check,
    field("CSV or Excel file", file, "The downloaded sheet filled in, or earlier runs with a column for each factor."),
    el("details", {}, el("summary", {}, "If the file is ambiguous"), options),
    el("div", { class: "row" }, el("button", { id: "check-sheet" }, "Check file")),
  );
  upload.addEventListener("input", () => fill(outcome));
  return card("Upload results", upload, outcome);
}
