// Taking open runs back.

/** @import { View } from "../view.js" */
import { call } from "../../lib/api.js";
import { button, checkbox, choice, dialog, field, input, question } from "../../lib/controls.js";
import { el, muted, row } from "../../lib/dom.js";
import { listed } from "../../lib/words.js";
import { hasDrafts } from "../readings.js";
import { author } from "../view.js";

/** @param {View} view */
export function withdrawDialog(view) {
  const runs = view.openRuns;
  const boxes = runs.map(() => checkbox("withdrawn", runs.length === 1));
  const reason = input("reason");
  const withdraw = async () => {
    const ticked = runs.filter((_, index) => boxes[index].checked);
    if (ticked.length === 0) throw new Error("Tick the runs that you will not do.");
    const typed = ticked.filter(hasDrafts).map(({ number }) => number);
    if (typed.length > 0) {
      const text = `You have typed something for run ${listed(typed)}. It is not saved if you withdraw the run.`;
      await question("Drop what you typed?", text, "Withdraw anyway");
    }
    const run_ids = ticked.map(({ id }) => id);
    await call("POST", `${view.path}/runs/withdraw`, { run_ids, reason: reason.value.trim(), by: author.get() });
    await view.refresh("#get-runs");
  };
  const tickAll = () => boxes.forEach((box) => (box.checked = true));
  dialog(
    "Withdraw runs",
    "Withdraw",
    withdraw,
    muted("Tick the runs that you will not do. They spend no budget, and do not count as failures."),
    el(
      "div",
      { class: "fields" },
      runs.map((run, index) => choice(`Run ${run.number}`, boxes[index])),
    ),
    runs.length > 1 && row(button("Tick all", tickAll, { class: "small" })),
    field("Why", reason),
  );
}
