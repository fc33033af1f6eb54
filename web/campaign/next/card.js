// The runs to do next: asking for them, or entering their results.

/** @import { View } from "../view.js" */
import { card, folded } from "../../lib/dom.js";
import { adviceBox } from "./advice.js";
import { askForm } from "./ask.js";
import { resultsForm } from "./entry.js";
import { simulatedLab } from "./simulated.js";

const MOST_FACTORS_BESIDE = 15;

/** @param {View} view */
export function needsWholeWidth({ campaign, openRuns }) {
  return openRuns.length > 1 || (openRuns.length === 1 && campaign.factors.length > MOST_FACTORS_BESIDE);
}

/** @param {View} view */
export function nextCard(view) {
  if (view.campaign.archived) return null;
  const open = view.openRuns;
  if (open.length === 0) return card("Next runs", adviceBox(view), askForm(view), simulatedLab(view));
  const title = open.length > 1 ? `${open.length} runs to do` : `Run ${open[0].number}`;
  const section = card(title, resultsForm(view), simulatedLab(view), folded("Ask for more runs", askForm(view)));
  section.classList.add("printable");
  return section;
}
