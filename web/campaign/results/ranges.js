// The operating ranges with their map, and the list of trade-offs.

/** @import { Schemas } from "../../lib/types.js" */
/** @import { Findings, View } from "../view.js" */
import { call } from "../../lib/api.js";
import { card, el, fill, folded, muted, notice, textTable } from "../../lib/dom.js";
import { errorBox } from "../../lib/errors.js";
import { ABSENT, counted, own, percent, titled, withInterval } from "../../lib/words.js";

/** @param {Findings} findings */
export function rangesCard({ account: { operating_ranges: ranges } }) {
  if (!ranges) return null;
  const section = card(
    "Operating ranges (design space)",
    ranges.factors && textTable("The operating ranges", ranges.factors),
    ranges.findings.map((sentence) => el("p", {}, sentence)),
    ranges.warnings.map((warning) => notice(warning)),
    ranges.limits &&
      folded("How they were found", textTable("The limits at the weakest point", ranges.limits), muted(ranges.method)),
  );
  section.id = "operating-ranges";
  return section;
}

/** @param {View} view @param {Findings} findings */
export function tradeOffsCard({ campaign, path }, { best }) {
  if (!best?.shown_better || campaign.responses.filter(({ goal }) => goal).length < 2) return null;
  const factors = campaign.factors.filter(({ name, measured }) => !measured && !best.free.includes(name));
  const responses = campaign.responses.filter(({ name }) => own(best.responses, name));
  const hasLimits = typeof best.chance_per_run === "number";
  /** @param {Schemas["TradeOffs"]} front */
  const listing = ({ options, warnings }) => {
    const rows = options.map((option, place) => [
      option.is_best ? `${place + 1}, the best` : String(place + 1),
      ...factors.map(({ name }) => String(own(option.settings, name) ?? ABSENT)),
      ...responses.map(({ name }) => withInterval(own(option.responses, name))),
      ...(hasLimits ? [percent(option.chance_per_run ?? 0)] : []),
    ]);
    const titles = ["Option", ...[...factors, ...responses].map(titled), ...(hasLimits ? ["Keeps the limits"] : [])];
    return [
      warnings.map((warning) => notice(warning)),
      rows.length > 0 &&
        folded(`List the ${counted(rows.length, "option")}`, textTable("The options", { titles, rows })),
    ];
  };
  const content = el("div", { id: "trade-offs" });
  call("GET", `${path}/trade-offs`)
    .then(listing, errorBox)
    .then((shown) => fill(content, shown));
  const hint =
    "These options lie along the Pareto front, so none is predicted to be better than another in every goal.";
  return card("Trade-offs between the goals", muted(hint), content);
}
