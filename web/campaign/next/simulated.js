// A demonstration's simulated lab, and what it hid.

/** @import { View } from "../view.js" */
import { call } from "../../lib/api.js";
import { button } from "../../lib/controls.js";
import { card, el, fill, muted, row, table } from "../../lib/dom.js";
import { errorBox } from "../../lib/errors.js";
import { rounded } from "../../lib/words.js";

/** @param {View} view */
export function simulatedLab(view) {
  const { campaign, path } = view;
  if (!campaign.demonstration || campaign.remaining + campaign.pending === 0) return null;
  /** @param {number} more further runs to ask for and measure */
  const measure = async (more) => {
    await call("POST", `${path}/simulate`);
    for (let run = 0; run < more; run++) {
      await call("POST", `${path}/next-design`);
      await call("POST", `${path}/simulate`);
    }
    await view.refresh("#get-runs", "#spent");
  };
  return el(
    "div",
    { class: "simulated" },
    muted("This is a demonstration. What the lab hides is revealed when the budget is spent."),
    row(
      campaign.pending > 0 && button("Let the lab measure", () => measure(0), { id: "simulate" }),
      button("Simulate all remaining runs", () => measure(campaign.remaining), { id: "simulate-all" }),
    ),
  );
}

/** @param {View} view */
export function truthCard({ campaign, path }) {
  if (!campaign.demonstration || campaign.remaining + campaign.pending > 0) return null;
  const content = el("div");
  /** @param {{noise_sd: number, effects: {factors: string[], effect: Record<string, number>}[]}} truth */
  const show = (truth) => {
    const rows = truth.effects.map(({ factors, effect }) => [
      factors.join(" × "),
      ...Object.values(effect).map(rounded),
    ]);
    const titles = ["Really matters", ...campaign.responses.map(({ name }) => `Effect on ${name}`)];
    const noise = muted(`Nothing else matters. The noise had a standard deviation of ${truth.noise_sd}.`);
    fill(content, table("The true effects", titles, rows), noise);
  };
  call("GET", `${path}/truth`).then(show, (error) => fill(content, errorBox(error)));
  return card("The hidden truth", content);
}
