// Taking open runs back.

/** @import { View } from "../view.js" */
import { call } from "../../lib/api.js";
import { checkbox, choice, dialog, field, input } from "../../lib/controls.js";
import { el, muted } from "../../lib/dom.js";
import { author } from "../view.js";

/** @param {View} view */
export function withdrawDialog(view) {
  const runs = view.openRuns;
  const boxes = runs.map(() => checkbox("withdrawn", true));
  const reason = input("reason");
  const withdraw = async () => {
    const run_ids = runs.filter((_, index) => boxes[index].checked).map(({ id }) => id);
    if (run_ids.length === 0) throw new Error("Tick the runs that you will not do.");
    await call("POST", `${view.path}/runs/withdraw`, { run_ids, reason: reason.value.trim(), by: author.get() });
    await view.refresh("#get-runs");
  };
  dialog(
    "Withdraw runs",
    "Withdraw",
    withdraw,
    muted("For runs that you will not do. They spend no budget, and do not count as failures."),
    el(
      "div",
      { class: "fields" },
      runs.map((run, index) => choice(`Run ${run.number}`, boxes[index])),
    ),
    field("Why", reason),
  );
}
