// The runs to do next: asking for them, or entering their results.

/** @import { View } from "../view.js" */
import { card, el, folded } from "../../lib/dom.js";
import { counted, own } from "../../lib/words.js";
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
  if (!view.isWritable) return card("Next runs", adviceBox(view));
  const open = view.openRuns;
  if (open.length === 0) return card("Next runs", adviceBox(view), askForm(view), simulatedLab(view));
  const title = open.length > 1 ? `${open.length} runs to do` : `Run ${open[0].number}`;
  const section = card(title, resultsForm(view, open), simulatedLab(view), folded("Ask for more runs", askForm(view)));
  section.classList.add("printable");
  return section;
}

/** The runs that have some of their results, with fields for the rest. It is open while the latest batch has such a run. @param {View} view */
export function lackingCard(view) {
  const { responses, factors } = view.campaign;
  const done = view.runs.filter((run) => run.status === "observed");
  const lacking = done.filter(
    (run) =>
      responses.some(({ name }) => !own(run.readings, name)) ||
      factors.some(({ name, measured }) => measured && (own(run.settings, name) ?? null) === null),
  );
  if (!view.isWritable || lacking.length === 0) return null;
  const details = folded(`Add the values that are missing in ${counted(lacking.length, "run")}`);
  const draw = () => details.children.length === 1 && details.append(resultsForm(view, lacking));
  details.addEventListener("toggle", draw);
  details.open = lacking.some(({ batch }) => batch !== null && batch === done.at(-1)?.batch);
  return el("section", { class: "card", id: "lacking" }, details);
}
