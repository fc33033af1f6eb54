// Offering the earlier campaigns from which this one can learn.

/** @import { Campaign } from "../lib/types.js" */
import { call } from "../lib/api.js";
import { checkbox, choice } from "../lib/controls.js";
import { el, fill, muted } from "../lib/dom.js";
import { comparable, counted, listed } from "../lib/words.js";

/** @typedef {{factors: {name: string}[], responses: {name: string}[]}} Names */

const MOST_OFFERED = 8;

/** The most recently active first. @returns {Promise<Campaign[]>} */
export async function earlierCampaigns() {
  return (await call("GET", "/campaigns?sort=activity&limit=200")).campaigns;
}

/** @param {{name: string}[]} ours @param {{name: string}[]} theirs */
function shared(ours, theirs) {
  const known = new Set(theirs.map(({ name }) => comparable(name)));
  return ours.map(({ name }) => name).filter((name) => known.has(comparable(name)));
}

/**
 * It shows nothing while no campaign shares a factor.
 * @param {Campaign[]} campaigns @param {{id: string, name: string}[]} chosen those that are ticked at first
 */
export function earlierOffer(campaigns, chosen) {
  const element = el("fieldset", { id: "learn-from", class: "offered", hidden: true });
  const ticked = new Map(chosen.map(({ id, name }) => [id, name]));
  let drawn = "";

  /** @param {{id: string, name: string, text: string, isUsable: boolean}} offer */
  const line = ({ id, name, text, isUsable }) => {
    const box = Object.assign(checkbox(`learn-from-${id}`, ticked.has(id)), { disabled: !isUsable });
    box.addEventListener("input", () => (box.checked ? ticked.set(id, name) : ticked.delete(id)));
    return choice(text, box);
  };
  /** @param {Names} names */
  const update = ({ factors, responses }) => {
    const related = campaigns
      .map((campaign) => ({ campaign, names: shared(factors, campaign.factors) }))
      .filter(({ campaign, names }) => names.length > 0 && campaign.observed > 0)
      .sort((a, b) => b.names.length - a.names.length);
    const offers = related.slice(0, MOST_OFFERED).map(({ campaign, names }) => {
      const { id, name, observed } = campaign;
      const isUsable = ticked.has(id) || shared(responses, campaign.responses).length > 0;
      const lack = isUsable ? "" : `, but measured ${listed(campaign.responses.map((one) => one.name))}`;
      return { id, name, isUsable, text: `${name} has ${counted(observed, "run")} with ${listed(names)}${lack}` };
    });
    for (const [id, name] of ticked) {
      if (offers.every((offer) => offer.id !== id)) offers.push({ id, name, isUsable: true, text: name });
    }
    // Drawing again would take the focus from a box that was just ticked.
    if (JSON.stringify(offers) === drawn) return;
    drawn = JSON.stringify(offers);
    element.hidden = offers.length === 0;
    const hint = muted("dabs starts from what they found, and trusts it as far as the new runs bear it out.");
    fill(element, el("legend", {}, "Learn from earlier campaigns"), hint, offers.map(line));
  };
  return { element, update, read: () => [...ticked].map(([id, name]) => ({ id, name })) };
}
