// A campaign's page: the next runs beside the conclusion, then the evidence and all runs.

/** @import { Campaign, Run } from "./api.js" */
import { blobUrl, call, download, hasKey } from "./api.js";
import { button, card, el, field, fill, form, heading, select, table } from "./dom.js";
import { evidence } from "./evidence.js";
import { nextRuns } from "./next.js";
import { runsCard, uploadCard } from "./runs.js";

/**
 * What the parts of the page share. `refresh` draws it again, and focuses the first of the selectors that is there.
 * @typedef {{campaign: Campaign, runs: Run[], path: string, refresh: (...focus: string[]) => Promise<void>}} View
 */

/** A run with more factors than this needs the page's whole width. */
const MOST_FACTORS_BESIDE = 15;

/** @param {string} id */
export async function campaignPage(id) {
  const path = `/campaigns/${id}`;
  const page = el("div");
  let response = "";
  let pictures = el("div");
  /** @param {...string} focus */
  const refresh = async (...focus) => {
    const [campaign, { runs }] = await Promise.all([call("GET", path), call("GET", `${path}/runs`)]);
    /** @type {View} */
    const view = { campaign, runs, path, refresh };
    const names = view.campaign.responses.map(({ name }) => name);
    const chooser = select(
      "shown-response",
      names.map((name) => [name, name]),
      (response ||= names[0]),
    );
    chooser.addEventListener("change", () => {
      response = chooser.value;
      refresh("[name=shown-response]");
    });
    // The old pictures stay until the new ones are in, so the page does not jump.
    pictures = el("div", { class: "columns" }, [...pictures.children]);
    const conclusion = evidence(view, response, pictures);
    fill(
      page,
      title(view),
      campaign.demonstration &&
        el(
          "p",
          { class: "notice" },
          el("strong", {}, "Demonstration. "),
          "A simulated lab answers these runs. Its hidden truth is revealed when the budget is spent.",
        ),
      campaign.archived &&
        el(
          "p",
          { class: "notice" },
          el("strong", {}, "Archived. "),
          "It takes no runs or results until you restore it, at the foot of this page.",
        ),
      el(
        "div",
        { class: campaign.factors.length <= MOST_FACTORS_BESIDE && "columns" },
        el("div", {}, nextRuns(view), await truth(view)),
        el(
          "div",
          {},
          names.length > 1 && el("div", { class: "card" }, field("Show the results for", chooser)),
          conclusion,
        ),
      ),
      pictures,
      runsCard(view),
      el("div", { class: "columns" }, uploadCard(view), settings(view)),
    );
    focus
      .map((selector) => /** @type {HTMLElement | null} */ (page.querySelector(selector)))
      .find(Boolean)
      ?.focus();
  };
  await refresh();
  return [page];
}

/** @param {View} view */
function title({ campaign, path }) {
  const openReport = async () => {
    // Opened before the wait, while the browser still counts it as the user's click.
    const tab = window.open();
    try {
      tab?.location.assign(await blobUrl(`${path}/report`));
    } catch (error) {
      tab?.close();
      throw error;
    }
  };
  return heading(
    campaign.name,
    `${campaign.factors.length} factors · ${campaign.observed} of ${campaign.budget} runs done`,
    hasKey()
      ? button("Report", openReport, { id: "report" })
      : el("a", { class: "button", id: "report", href: `${path}/report` }, "Report"),
    button("Download sheet", () => download(`${path}/runs.csv`, "runs.csv")),
  );
}

/** @param {View} view */
async function truth({ campaign, path }) {
  if (!campaign.demonstration || campaign.remaining + campaign.pending > 0) return null;
  /** @type {{noise_sd: number, effects: {factors: string[], effect: Record<string, number>}[]}} */
  const revealed = await call("GET", `${path}/truth`);
  const rows = revealed.effects.map(({ factors, effect }) => [
    factors.join(" × "),
    ...Object.values(effect).map((size) => size.toFixed(1)),
  ]);
  const titles = ["Really matters", ...campaign.responses.map(({ name }) => `Effect on ${name}`)];
  return card(
    "The hidden truth",
    table("The hidden truth", titles, rows),
    el("p", { class: "muted" }, `Nothing else matters. The noise had standard deviation ${revealed.noise_sd}.`),
  );
}

/** @param {View} view */
function settings({ campaign, path, refresh }) {
  const budget = el("input", {
    name: "budget",
    type: "number",
    min: 1,
    max: 512,
    value: campaign.budget,
    required: true,
  });
  /** @param {object} change @param {string} focus */
  const amend = (change, focus) => call("PATCH", path, change).then(() => refresh(focus, "h1"));
  return card(
    "Settings",
    form(
      () => amend({ budget: budget.valueAsNumber }, "#get-runs"),
      el("div", { class: "row" }, field("Budget in runs", budget), el("button", {}, "Change budget")),
    ),
    el("p", { class: "muted" }, campaign.strategy_reason),
    el(
      "div",
      { class: "row" },
      button("Export as JSON", () => download(`${path}/export`, "campaign.json")),
      button(campaign.archived ? "Restore" : "Archive", () => amend({ archived: !campaign.archived }, "#archive"), {
        id: "archive",
      }),
    ),
  );
}
