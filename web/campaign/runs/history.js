// Who changed what, when and why.

/** @import { Children } from "../../lib/dom.js" */
/** @import { Run, Schemas } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { call } from "../../lib/api.js";
import { card, el, fill, folded, table } from "../../lib/dom.js";
import { errorBox } from "../../lib/errors.js";
import { moment } from "../../lib/words.js";

/** @typedef {{at: string, cells: Children[]}} Line */

/** Newest first. @param {Line[]} lines */
function historyTable(lines) {
  const sorted = lines.toSorted((a, b) => Date.parse(a.at) - Date.parse(b.at)).reverse();
  const rows = sorted.map(({ at, cells: [what, ...others] }) => [what, moment(at), ...others]);
  return table("Changes", ["What", "When", "Change", "Who", "Why"], rows, "stacks");
}

/** @param {Schemas["RelatedCampaign"]} campaign */
function link({ id, name }) {
  return el("a", { href: `#/campaigns/${id}` }, name);
}

/** @param {Schemas["HistoryEntry"]} event @param {string} subject @param {Schemas["RelatedCampaign"] | null} [earlier] @returns {Line} */
function eventLine(event, subject, earlier) {
  const unverified = event.unverified_key && `key ${event.unverified_key}, not verified`;
  const who = [event.by, event.key && `key ${event.key}`, unverified].filter(Boolean).join(", ");
  const origin = earlier && "follows" in event.after ? [" The earlier campaign is ", link(earlier), "."] : [];
  return {
    at: event.at,
    cells: [`${subject} ${event.action}`, [event.changes.join(" "), ...origin], who, event.reason],
  };
}

/** @param {View} view @returns {Promise<Schemas["HistoryEntry"][]>} */
async function eventsOf(view) {
  return (await call("GET", `${view.path}/history`)).events;
}

/** @param {Promise<Line[]>} lines */
function awaited(lines) {
  const content = el("div");
  lines.then(historyTable, errorBox).then((shown) => fill(content, shown));
  return content;
}

/** @param {View} view @param {Run} run */
export function runHistory(view, run) {
  const own = eventsOf(view).then((events) => events.filter(({ run_id }) => run_id === run.id));
  return folded("History", awaited(own.then((events) => events.map((one) => eventLine(one, `Run ${run.number}`)))));
}

/** @param {View} view */
export function historyTab(view) {
  const numbers = new Map(view.runs.map((run) => [run.id, run.number]));
  const load = async () => {
    /** @type {Schemas["Lineage"]} */
    const { follows, follow_ups } = await call("GET", `${view.path}/follow-ups`);
    const events = (await eventsOf(view)).map((event) =>
      eventLine(event, event.run_id ? `Run ${numbers.get(event.run_id) ?? ""}` : "Campaign", follows),
    );
    const later = follow_ups.map((one) => ({
      at: one.created_at,
      cells: ["Follow-up started", ["The work goes on in ", link(one), "."], "", ""],
    }));
    return [...events, ...later];
  };
  return card("History", awaited(load()));
}
