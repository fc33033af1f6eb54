// The list of campaigns, and the way into a first one.

/** @import { Campaign } from "./api.js" */
import { call } from "./api.js";
import { button, card, el, fill, heading, table } from "./dom.js";

const DEMONSTRATION = {
  name: "Demonstration: reactor yield",
  demonstration: true,
  budget: 14,
  responses: [{ name: "yield", unit: "%" }],
  factors: [
    { name: "temperature", low: 140, high: 180, unit: "°C" },
    { name: "catalyst", low: "old", high: "new" },
    { name: "concentration", low: 3, high: 6, unit: "%" },
    { name: "feed rate", low: 10, high: 15, unit: "l/min" },
    { name: "stirring", low: 100, high: 120, unit: "rpm" },
    { name: "pressure", low: 1, high: 2, unit: "bar" },
    { name: "solvent", low: "ethanol", high: "water" },
    { name: "time", low: 30, high: 60, unit: "min" },
  ],
};

/** @param {boolean} archived */
export async function homePage(archived) {
  /** @type {Campaign[]} */
  const campaigns = [];
  const list = el("div");
  /** @param {string} cursor */
  const load = async (cursor) => {
    const page = await call("GET", `/campaigns?archived=${archived}&cursor=${cursor}`);
    campaigns.push(...page.campaigns);
    const rows = campaigns.map((campaign) => [
      el("a", { href: `#/campaigns/${campaign.id}` }, campaign.name),
      String(campaign.factors.length),
      `${campaign.observed} of ${campaign.budget}`,
      campaign.demonstration ? "simulated" : "real",
      campaign.created_at.slice(0, 10),
    ]);
    fill(
      list,
      rows.length
        ? table("Campaigns", ["Name", "Factors", "Runs done", "Lab", "Started"], rows)
        : el("p", { class: "muted" }, "There are none yet."),
      page.next_cursor &&
        el(
          "div",
          { class: "row" },
          button("Show more", () => load(page.next_cursor)),
        ),
    );
  };
  await load("");
  const demonstrate = async () => {
    location.hash = `#/campaigns/${(await call("POST", "/campaigns", DEMONSTRATION)).id}`;
  };
  return [
    heading(
      "Find the factors that matter",
      "List your factors. dabs says which run to do next, and what the results show.",
      el("a", { class: "button primary", href: "#/new", id: "new-campaign" }, "New campaign"),
      button("Try a demonstration", demonstrate, { id: "demonstrate" }),
    ),
    card(archived ? "Archived campaigns" : "Campaigns", list),
    el("a", { href: archived ? "#/" : "#/archive" }, archived ? "Current campaigns" : "Archived campaigns"),
  ];
}
