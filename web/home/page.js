// The list of campaigns, and the ways into a new one.

/** @import { Campaign } from "../lib/types.js" */
import { mayWrite } from "../lib/access.js";
import { call } from "../lib/api.js";
import { button, field, input, select } from "../lib/controls.js";
import { card, el, fill, heading, muted, row, table } from "../lib/dom.js";
import { errorBox } from "../lib/errors.js";
import { moment } from "../lib/words.js";
import { fileStart } from "../setup/from-file.js";
import { demonstrate } from "./demonstration.js";

const SORTINGS = [
  ["activity", "Last activity"],
  ["created", "Newest first"],
  ["name", "Name"],
];

/** @param {boolean} archived */
export async function homePage(archived) {
  const search = input("search", "", { type: "search", placeholder: "Campaign, factor or response", maxlength: 200 });
  const sort = select("sort", SORTINGS);
  const list = el("div");
  let latest = 0;
  /** @param {Campaign[]} earlier @param {string} cursor */
  const load = async (earlier, cursor) => {
    const mine = ++latest;
    const query = new URLSearchParams({ archived: String(archived), search: search.value, sort: sort.value, cursor });
    const page = await call("GET", `/campaigns?${query}`);
    if (mine !== latest) return;
    const campaigns = [...earlier, ...page.campaigns];
    const none = search.value.trim() ? "No campaign matches." : "There are none yet.";
    const more = page.next_cursor && row(button("Show more", () => load(campaigns, page.next_cursor)));
    fill(list, campaigns.length ? campaignTable(campaigns) : muted(none), more);
  };
  await load([], "");
  const reload = () => load([], "").catch((error) => fill(list, errorBox(error)));
  search.addEventListener("input", reload);
  sort.addEventListener("change", reload);

  const filters = list.querySelector("table") && row(field("Search", search), field("Sort by", sort));
  filters?.classList.add("filters");
  return [
    heading(
      "Find the factors that matter",
      "dabs says which run to do next, what the results show, and which settings are best.",
      mayWrite() && el("a", { class: "button primary", href: "#/new", id: "new-campaign" }, "New campaign"),
      mayWrite() && button("Try a demonstration", demonstrate, { id: "demonstrate" }),
    ),
    !archived && mayWrite() && fileStart(),
    card(archived ? "Archived campaigns" : "Campaigns", filters, list),
    el("a", { href: archived ? "#/" : "#/archive" }, archived ? "Current campaigns" : "Archived campaigns"),
  ];
}

/** @param {Campaign[]} campaigns */
function campaignTable(campaigns) {
  const rows = campaigns.map((campaign) => [
    [
      el("a", { href: `#/campaigns/${campaign.id}` }, campaign.name),
      campaign.demonstration && el("span", { class: "tag" }, "simulated"),
    ],
    String(campaign.factors.length),
    String(campaign.observed),
    campaign.pending > 0 && el("span", { class: "tag open" }, `${campaign.pending} open`),
    moment(campaign.last_activity),
  ]);
  return table("List of campaigns", ["Name", "Factors", "Runs done", "Open runs", "Last activity"], rows, "stacks");
}
