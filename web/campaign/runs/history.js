// Who changed what, when and why.

/** @import { HistoryEvent } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { call } from "../../lib/api.js";
import { card, el, errorBox, fill, muted, table } from "../../lib/dom.js";
import { moment, own } from "../../lib/words.js";

/** @param {unknown} value @returns {value is Record<string, any>} */
function isRecord(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** JSON without its punctuation. @param {unknown} value @returns {string} */
function plain(value) {
  const nested = (/** @type {unknown} */ item) => (item && typeof item === "object" ? `(${plain(item)})` : plain(item));
  if (Array.isArray(value)) return value.map(nested).join(", ") || "none";
  if (isRecord(value))
    return Object.entries(value)
      .map(([key, item]) => `${key} ${nested(item)}`)
      .join(", ");
  if (typeof value === "boolean") return value ? "yes" : "no";
  return String(value ?? "none");
}

/** Each value that changed, from old to new. @param {Record<string, any>} before @param {Record<string, any>} after @returns {string[]} */
export function differences(before, after) {
  return [...new Set([...Object.keys(before), ...Object.keys(after)])].flatMap((key) => {
    const old = own(before, key);
    const now = own(after, key);
    if (JSON.stringify(old) === JSON.stringify(now)) return [];
    if (isRecord(old) && isRecord(now)) return differences(old, now);
    if (Array.isArray(old) && Array.isArray(now) && old.length === now.length && typeof now[0].name === "string") {
      return now.flatMap((item, index) => differences(old[index], item).map((change) => `${item.name}, ${change}`));
    }
    return [old === undefined || old === null ? `${key}: ${plain(now)}` : `${key}: ${plain(old)} → ${plain(now)}`];
  });
}

/** Newest first. @param {(HistoryEvent & {subject: string})[]} events */
export function historyTable(events) {
  const rows = events.toReversed().map((event) => {
    // The action already says what became of the status.
    const changes = differences({ ...event.before, status: null }, { ...event.after, status: null });
    const unverified = event.unverified_key && `key ${event.unverified_key}, not verified`;
    const who = [event.by, event.key && `key ${event.key}`, unverified].filter(Boolean).join(", ");
    return [`${event.subject} ${event.action}`, moment(event.at), changes.join("; "), who, event.reason];
  });
  return table("Changes", ["What", "When", "Change", "Who", "Why"], rows, "stacks");
}

/** @param {View} view */
export function historyTab(view) {
  const content = el("div");
  /** @param {{events: (HistoryEvent & {run_id: string | null})[]}} history */
  const show = ({ events }) => {
    const numbers = new Map(view.runs.map((run) => [run.id, run.number]));
    const named = events.map((event) => ({
      ...event,
      subject: event.run_id ? `Run ${numbers.get(event.run_id) ?? ""}` : "Campaign",
    }));
    fill(content, events.length ? historyTable(named) : muted("Nothing has been entered or changed yet."));
  };
  call("GET", `${view.path}/history`).then(show, (error) => fill(content, errorBox(error)));
  return card("History", content);
}
