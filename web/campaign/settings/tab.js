// Everything about a campaign that can be changed while it runs, and what can become of it.

/** @import { Campaign, Schemas } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { mayWrite } from "../../lib/access.js";
import { call, download } from "../../lib/api.js";
import { button, field, input, question, wholeNumber } from "../../lib/controls.js";
import { card, columns, el, muted, row } from "../../lib/dom.js";
import { counted, levelsOf, listed } from "../../lib/words.js";
import { MAX_BUDGET } from "../../setup/budget.js";
import { earlierCampaigns, earlierOffer } from "../../setup/earlier.js";
import { expectations, readyPolicies, strategyChooser, strategyText } from "../../setup/expectations.js";
import { assuranceEditor } from "../../setup/responses.js";
import { inOrderOf } from "../../setup/tables.js";
import { tiesEditor, tiesOf } from "../../setup/ties.js";
import { additionDialog, changedParts, definitionDialog } from "../edit.js";
import { factorsCard, rulesCard } from "./factors.js";
import { followUpDialog } from "./follow-up.js";
import { responsesCard } from "./responses.js";

/** @param {Campaign} campaign @param {Schemas["Policy"][]} policies */
function campaignEditor(campaign, policies) {
  const name = input("name", campaign.name, { required: true, maxlength: 200 });
  const budget = wholeNumber("budget", campaign.budget, 1, MAX_BUDGET);
  const strategy = strategyChooser(policies, campaign);
  const blocks = campaign.blocks.map((block) => input("block", block, { required: true, maxlength: 200 }));
  const newBlock = input("blocks", "", { placeholder: "day", maxlength: 200 });
  const assurance = assuranceEditor(campaign.assurance);
  const read = () => {
    const renamed = campaign.blocks.map((block, index) => [block, blocks[index].value.trim()]);
    return {
      name: name.value.trim(),
      budget: budget.valueAsNumber,
      chooser: strategy.read(),
      assurance: assurance.read(),
      rename: Object.fromEntries(renamed.filter(([old, now]) => old !== now)),
      blocks: newBlock.value.split(/[,;]/).flatMap((block) => block.trim() || []),
    };
  };
  const elements = [
    field("Name", name),
    field("Budget in runs", budget),
    strategy.element,
    assurance.field,
    blocks.map((control, index) => field(`Name of the block ${campaign.blocks[index]}`, control)),
    field("Add blocks, such as days or plates", newBlock, "Name what may shift results by itself."),
  ];
  return { elements, read };
}

/** @param {View} view */
async function changeCampaign(view) {
  const policies = await readyPolicies();
  const build = (/** @type {Campaign} */ campaign) => campaignEditor(campaign, policies);
  definitionDialog(view, "Change the campaign", build, ({ chooser, ...others }) => ({ ...others, ...chooser }));
}

/** @param {View} view */
function changeExpectations(view) {
  const hint = "New answers replace all that the campaign expects now, and its results are weighed afresh.";
  definitionDialog(view, "What you expect", (campaign) => {
    const { fields, prior } = expectations(campaign.stated_prior);
    return { elements: [muted(hint), fields], read: () => ({ prior: prior() ?? { preset: "broad" } }) };
  });
}

/** @param {View} view */
async function changeEarlier(view) {
  const { campaign } = view;
  const others = (await earlierCampaigns()).filter(({ id }) => id !== campaign.id);
  const idsOf = (/** @type {Campaign} */ { learned }) => learned.map(({ campaign_id }) => campaign_id);
  const offer = earlierOffer(
    others,
    campaign.learned.map(({ campaign_id, name }) => ({ id: campaign_id, name })),
  );
  offer.update(campaign);
  if (offer.element.hidden) throw new Error("No other campaign with results shares a factor with this one.");
  /** @param {Campaign} latest */
  const read = (latest) => {
    const addedMeanwhile = idsOf(latest).filter((id) => !idsOf(campaign).includes(id));
    return { learn_from: [...new Set([...offer.read().map(({ id }) => id), ...addedMeanwhile])] };
  };
  additionDialog(view, "Earlier campaigns", read, offer.element);
}

/** @param {View} view */
function campaignCard(view) {
  const { campaign } = view;
  const chooser = el("span", { id: "chooser" }, strategyText(campaign, []));
  if (campaign.policy_id) readyPolicies().then((policies) => (chooser.textContent = strategyText(campaign, policies)));
  const facts = [
    ["Name", campaign.name],
    ["Budget", `${counted(campaign.budget, "run")}, ${campaign.remaining} left`],
    ["Runs chosen by", chooser],
    ["Blocks", campaign.blocks.join(", ") || "None"],
    ["Learns from", listed(campaign.learned.map(({ name }) => name)) || "No earlier campaign"],
  ];
  return card(
    "Campaign",
    el(
      "dl",
      { class: "facts" },
      facts.map(([term, text]) => [el("dt", {}, term), el("dd", {}, text)]),
    ),
    view.isWritable &&
      row(
        button("Change…", () => changeCampaign(view), { id: "change-campaign" }),
        button("What you expect…", () => changeExpectations(view), { id: "change-prior" }),
        button("Learn from…", () => changeEarlier(view), { id: "change-earlier" }),
      ),
  );
}

/** @param {View} view */
function tiesCard(view) {
  /** @type {Parameters<typeof tiesEditor>[2]} */
  const save = async (change) => {
    await view.amend((campaign) => {
      const stored = tiesOf(campaign);
      const { only_with = {}, descriptors = {}, ...lists } = changedParts(change(stored), stored);
      const described = Object.entries(changedParts(descriptors, stored.descriptors)).map(([name, table]) => {
        const factor = campaign.factors.find((one) => one.name === name);
        if (!factor) throw new Error(`“${name}” is no factor. Give the first column the name of one.`);
        return [name, table ? inOrderOf(name, levelsOf(factor), table) : null];
      });
      return {
        ...lists,
        only_with: changedParts(only_with, stored.only_with),
        descriptors: Object.fromEntries(described),
      };
    });
    await view.refresh("#add-mixture");
  };
  const editor = tiesEditor(tiesOf(view.campaign), () => view.campaign.factors, view.isWritable ? save : null);
  return card("Mixtures and sums", editor);
}

/** @param {View} view */
function futureCard(view) {
  const { campaign, path } = view;
  const archive = () => view.amend(() => ({ archived: !campaign.archived })).then(() => view.refresh("#archive"));
  const remove = async () => {
    const text = `“${campaign.name}” and its ${counted(view.runs.length, "run")} cannot be brought back. Export it first if you may need it.`;
    await question("Delete this campaign?", text, "Delete it for good");
    await call("DELETE", path);
    location.hash = "#/";
  };
  return card(
    "Go on, or put it away",
    muted("A follow-up keeps the runs that still apply; a copy starts with none."),
    mayWrite() &&
      row(
        button("Start a follow-up…", () => followUpDialog(view), { id: "follow-up" }),
        el("a", { class: "button", href: `#/new/${campaign.id}` }, "Copy the setup"),
      ),
    muted(
      "An export has every run and the history, and opens on any dabs server. Only an archived campaign can be deleted.",
    ),
    row(
      button("Export", () => download(`${path}/export`, `${campaign.name}.json`)),
      mayWrite() && button(campaign.archived ? "Restore" : "Archive", archive, { id: "archive" }),
      mayWrite() && campaign.archived && button("Delete…", remove, { id: "delete", class: "danger" }),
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
