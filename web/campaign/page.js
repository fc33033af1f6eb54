// A campaign's page: its title, its tabs, and the tab that the address names.

/** @import { Children } from "../lib/dom.js" */
import { blobUrl, hasKey } from "../lib/api.js";
import { button } from "../lib/controls.js";
import { el, fill, heading, notice } from "../lib/dom.js";
import { inPageWords } from "../lib/plain.js";
import { counted } from "../lib/words.js";
import { overviewTab } from "./overview.js";
import { historyTab } from "./runs/history.js";
import { runsTab } from "./runs/tab.js";
import { settingsTab } from "./settings/tab.js";
import { View } from "./view.js";

/** Each tab's address, title, and what makes the function that draws it. @type {[string, string, (view: View) => () => Children][]} */
const TABS = [
  ["", "Overview", overviewTab],
  ["runs", "Runs", (view) => () => runsTab(view)],
  ["settings", "Settings", (view) => () => settingsTab(view)],
  ["history", "History", (view) => () => historyTab(view)],
];

/** @param {string} id @param {string} tabName */
export async function campaignPage(id, tabName) {
  const view = await View.open(id);
  const [current, , open] = TABS.find(([name]) => name === tabName) ?? TABS[0];
  const drawTab = open(view);
  const page = el("div");
  const links = TABS.map(([name, title]) =>
    el(
      "a",
      { href: `#${view.path}/${name}`, id: `tab-${name || "overview"}`, "aria-current": name === current && "page" },
      title,
    ),
  );
  view.draw = (focus) => {
    const remarks = view.remarks.splice(0).map((remark) => notice(inPageWords(remark)));
    fill(
      page,
      title(view),
      el("nav", { class: "tabs", "aria-label": "Campaign" }, links),
      view.campaign.archived &&
        notice(
          el("strong", {}, "Archived. "),
          "It takes no runs, results or changes until you restore it under Settings.",
        ),
      el("div", { role: "status" }, remarks),
      drawTab(),
    );
    const target = focus.map((selector) => page.querySelector(selector)).find(Boolean);
    if (target instanceof HTMLElement) target.focus();
  };
  view.draw([]);
  return [page];
}

/** @param {View} view */
function title({ campaign, path, hasBudget }) {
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
  const facts = [
    counted(campaign.factors.length, "factor"),
    hasBudget ? `${campaign.observed} of ${campaign.budget} runs done` : `${counted(campaign.observed, "run")} done`,
    campaign.demonstration && "a simulated lab answers these runs",
  ];
  const report = hasKey()
    ? button("Report", openReport, { id: "report" })
    : el("a", { class: "button", id: "report", href: `.${path}/report` }, "Report");
  return heading(campaign.name, facts.filter(Boolean).join(" · "), report);
}
