// Everything about a campaign that can be changed while it runs, and what can become of it.

/** @import { View } from "../view.js" */
import { call, download } from "../../lib/api.js";
import { button, field, input, question, wholeNumber } from "../../lib/controls.js";
import { card, columns, el, muted, row } from "../../lib/dom.js";
import { counted } from "../../lib/words.js";
import { MAX_BUDGET } from "../../setup/budget.js";
import { expectations, strategyChooser } from "../../setup/expectations.js";
import { assuranceEditor } from "../../setup/responses.js";
import { tiesEditor, tiesOf } from "../../setup/ties.js";
import { amendDialog } from "./amend.js";
import { factorsCard, rulesCard } from "./factors.js";
import { followUpDialog } from "./follow-up.js";
import { responsesCard } from "./responses.js";

/** @param {View} view */
function changeCampaign(view) {
  const { campaign } = view;
  const name = input("name", campaign.name, { required: true, maxlength: 200 });
  const budget = wholeNumber("budget", campaign.budget, 1, MAX_BUDGET);
  const strategy = strategyChooser(campaign.strategy);
  const blocks = campaign.blocks.map((block) => input("block", block, { required: true, maxlength: 200 }));
  const newBlock = input("new-block", "", { placeholder: "day", maxlength: 200 });
  const assurance = assuranceEditor(campaign.assurance);
  const read = () => {
    const renamed = campaign.blocks.map((block, index) => [block, blocks[index].value.trim()]);
    return {
      ...(name.value !== campaign.name && { name: name.value.trim() }),
      ...(budget.valueAsNumber !== campaign.budget && { budget: budget.valueAsNumber }),
      ...(strategy.control.value !== campaign.strategy && { strategy: strategy.control.value }),
      assurance: assurance.read(),
      rename: Object.fromEntries(renamed.filter(([old, now]) => old !== now)),
      blocks: newBlock.value.split(/[,;]/).flatMap((block) => block.trim() || []),
    };
  };
  const blockFields = blocks.map((control, index) => field(`Name of the block ${campaign.blocks[index]}`, control));
  const added = field("Add days, plates or batches", newBlock, "Name what may shift results by itself.");
  amendDialog(
    view,
    "Change the campaign",
    read,
    field("Name", name),
    field("Budget in runs", budget),
    strategy.field,
    assurance.field,
    blockFields,
    added,
  );
}

/** @param {View} view */
function changeExpectations(view) {
  const { fields, prior } = expectations();
  const hint = muted("These answers replace all that the campaign expects now, and its results are weighed afresh.");
  amendDialog(view, "What you expect", () => ({ prior: prior() }), hint, fields);
}

/** @param {View} view */
function campaignCard(view) {
  const { campaign } = view;
  const facts = [
    ["Name", campaign.name],
    ["Budget", `${counted(campaign.budget, "run")}, ${campaign.remaining} left`],
    ["Runs chosen by", strategyChooser(campaign.strategy).control.selectedOptions[0].text],
    ["Days, plates or batches", campaign.blocks.join(", ") || "None"],
  ];
  return card(
    "Campaign",
    el(
      "dl",
      { class: "facts" },
      facts.map(([term, text]) => [el("dt", {}, term), el("dd", {}, text)]),
    ),
    row(
      button("Change…", () => changeCampaign(view), { id: "change-campaign" }),
      button("What you expect…", () => changeExpectations(view), { id: "change-prior" }),
    ),
  );
}

/** @param {View} view */
function tiesCard(view) {
  const editor = tiesEditor(
    tiesOf(view.campaign),
    () => view.campaign.factors,
    async (change) => {
      await view.amend(change(tiesOf(view.campaign)));
      await view.refresh("#add-mixture");
    },
  );
  return card("Mixtures and sums", editor);
}

/** @param {View} view */
function futureCard(view) {
  const { campaign, path } = view;
  const archive = () => view.amend({ archived: !campaign.archived }).then(() => view.refresh("#archive"));
  const remove = async () => {
    const text = `“${campaign.name}” and its ${counted(view.runs.length, "run")} cannot be brought back. Export it first if you may need it.`;
    await question("Delete this campaign?", text, "Delete it for good");
    await call("DELETE", path);
    location.hash = "#/";
  };
  return card(
    "Go on, or put it away",
    muted("A follow-up keeps the runs that still apply; a copy starts with none."),
    row(
      button("Start a follow-up…", () => followUpDialog(view), { id: "follow-up" }),
      el("a", { class: "button", href: `#/new/${campaign.id}` }, "Copy the setup"),
    ),
    muted(
      "An export has every run and the history, and opens on any dabs server. Only an archived campaign can be deleted.",
    ),
    row(
      button("Export", () => download(`${path}/export`, `${campaign.name}.json`)),
      button(campaign.archived ? "Restore" : "Archive", archive, { id: "archive" }),
      campaign.archived && button("Delete…", remove, { id: "delete", class: "danger" }),
    ),
  );
}

/** @param {View} view */
export function settingsTab(view) {
  return columns(
    el("div", {}, campaignCard(view), responsesCard(view), futureCard(view)),
    el("div", {}, factorsCard(view), tiesCard(view), rulesCard(view)),
  );
}
