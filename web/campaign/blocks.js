// Days, plates and batches: asking for their labels, and finding runs that are alone in one.

/** @import { Run } from "../lib/types.js" */
/** @import { View } from "./view.js" */
import { field, input } from "../lib/controls.js";
import { el, notice } from "../lib/dom.js";
import { comparable, listed, own } from "../lib/words.js";

let listCount = 0;

/** @param {Run[]} runs @param {string} block @param {string} label */
function runsIn(runs, block, label) {
  const counting = runs.filter((run) => run.status === "observed" || run.status === "pending");
  return counting.filter((run) => comparable(own(run.blocks, block) ?? "") === comparable(label));
}

/** A field for each block, which offers the labels used so far. @param {View} view @param {Run} [run] */
export function blockFields(view, run) {
  const { blocks } = view.campaign;
  const controls = blocks.map((block) => {
    const label = run && own(run.blocks, block);
    return input("block", label, { required: !run || Boolean(label), size: 10, list: `labels-${++listCount}` });
  });
  const fields = controls.map((control, index) => {
    const used = new Set(view.runs.flatMap((one) => own(one.blocks, blocks[index]) ?? []));
    const options = [...used].map((value) => el("option", { value }));
    const labelled = field(blocks[index], control);
    labelled.append(el("datalist", { id: control.getAttribute("list") ?? "" }, options));
    return labelled;
  });
  const labels = () => blocks.map((block, index) => [block, controls[index].value.trim()]).filter(([, label]) => label);
  return {
    fields,
    controls,
    /** @returns {Record<string, string>} */
    read: () => Object.fromEntries(labels()),
    /** The blocks in which the typed label has no run yet. */
    fresh: () =>
      labels()
        .filter(([block, label]) => runsIn(view.runs, block, label).length === 0)
        .map(([block]) => block),
  };
}

/** @param {View} view */
export function loneRunNotices({ campaign, runs }) {
  return campaign.blocks.map((block) => {
    const alone = runs.filter((run) => {
      const label = own(run.blocks, block);
      return run.status === "observed" && label && runsIn(runs, block, label).length === 1;
    });
    if (alone.length === 0) return null;
    const numbers = listed(alone.map((run) => run.number));
    const facts =
      alone.length === 1
        ? `Run ${numbers} is alone in its ${block}, so it tells nothing about the factors.`
        : `Runs ${numbers} are each alone in their ${block}, so they tell nothing about the factors.`;
    return notice(el("strong", {}, "Check: "), `${facts} Do several runs in each ${block}.`);
  });
}
