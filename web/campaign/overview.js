// The first tab: the answer beside the next runs, then the profiler and the pictures.

/** @import { Findings, View } from "./view.js" */
import { card, el, fill, muted } from "../lib/dom.js";
import { errorBox } from "../lib/errors.js";
import { lackingCard, needsWholeWidth, nextCard } from "./next/card.js";
import { truthCard } from "./next/simulated.js";
import { bestCard } from "./results/best.js";
import { conclusionCard } from "./results/conclusion.js";
import { picturesSection } from "./results/pictures.js";
import { profilerCard } from "./results/profiler.js";
import { rangesCard, tradeOffsCard } from "./results/ranges.js";
import { surfaceCards } from "./results/surfaces.js";

/** What the results say is kept from one drawing to the next until there is news, so the page does not jump. @param {View} view */
export function overviewTab(view) {
  const answer = el("div", { class: "answer" }, card("Conclusion", muted("Working it out…")));
  const wide = el("div");
  const surfaces = el("div", { class: "gallery" });
  const pictures = picturesSection(view);
  /** @type {Promise<Findings> | undefined} */
  let shown;

  const update = async () => {
    const mine = view.findings();
    if (mine === shown) return;
    shown = mine;
    answer.ariaBusy = "true";
    try {
      const findings = await mine;
      if (mine !== shown) return;
      fill(answer, bestCard(view, findings), conclusionCard(view, findings));
      fill(wide, rangesCard(findings), tradeOffsCard(view, findings), profilerCard(view, findings));
      fill(surfaces, surfaceCards(view, findings));
      pictures.show(findings);
    } catch (error) {
      if (mine === shown) fill(answer, card("Conclusion", errorBox(error)));
    }
    if (mine === shown) answer.ariaBusy = null;
  };

  return () => {
    update();
    const isAtWork = view.openRuns.length > 0 || view.campaign.observed === 0;
    const layout = ["overview", needsWholeWidth(view) ? "stacked" : "columns", isAtWork ? "at-work" : ""].join(" ");
    const next = el("div", { class: "next" }, nextCard(view), truthCard(view));
    return [el("div", { class: layout }, answer, next), lackingCard(view), wide, surfaces, pictures.element];
  };
}
