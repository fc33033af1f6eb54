// The prior and the strategy, as questions that the bench can answer.

/** @import { Campaign, Schemas } from "../lib/types.js" */
import { call } from "../lib/api.js";
import { field, select } from "../lib/controls.js";
import { el } from "../lib/dom.js";

/** Each answer with what it changes in the usual prior. @type {Record<string, [string, object][]>} */
const QUESTIONS = {
  "How many of the factors do you expect to matter?": [
    ["A few (usual)", {}],
    ["Very few: about one in twelve", { activity: { a: 2, b: 23, none: 0.15 } }],
    ["Many: half or more", { activity: { a: 4, b: 3, none: 0.05 } }],
  ],
  "Do you expect interactions, where one factor's effect depends on another?": [
    ["There may be some (usual)", {}],
    [
      "No, effects simply add up",
      { interaction_ratios: [0], interaction_probability: 0, sweet_spot_probability: 0, log_scale_probability: 0 },
    ],
    ["Yes, strong ones", { interaction_ratios: [0.3] }],
  ],
};

const STRATEGIES = [
  ["auto", "dabs, from the results so far (usual)"],
  ["static", "A plan made in advance"],
  ["centre-runs", "A plan made in advance, with centre runs"],
  ["plackett-burman", "A Plackett-Burman design"],
  ["definitive-screening", "A definitive screening design"],
  ["planner", "From the results so far, without a trained network"],
  ["policy", "From the results so far, by a trained network"],
];

/** Whether a stored value has all that an answer sets. @param {any} stored @param {any} set @returns {boolean} */
function holds(stored, set) {
  if (typeof set !== "object") return stored === set;
  const isAsLong = !Array.isArray(set) || stored?.length === set.length;
  return isAsLong && Object.entries(set).every(([key, value]) => holds(stored?.[key], value));
}

/** @param {object} [stored] a campaign's prior, as it was stated */
export function expectations(stored) {
  const questions = Object.entries(QUESTIONS).map(([text, answers], index) => {
    const options = answers.map(([answer], place) => [String(place), answer]);
    const given = answers.findLastIndex(([, keys]) => holds(stored, keys));
    const control = select(`prior-${index}`, options, String(given));
    return { field: field(text, control), answer: () => answers[control.selectedIndex][1] };
  });
  return {
    fields: questions.map((question) => question.field),
    /** Undefined for the usual answers, so that a chosen policy brings its own prior. @returns {object | undefined} */
    prior: () => {
      const keys = Object.assign({}, ...questions.map((question) => question.answer()));
      return Object.keys(keys).length > 0 ? { preset: "broad", ...keys } : undefined;
    },
  };
}

/** @returns {Promise<Schemas["Policy"][]>} */
export async function readyPolicies() {
  /** @type {Schemas["PolicyPage"]} */
  const { policies } = await call("GET", "/policies?limit=200");
  return policies.filter(({ status }) => status === "ready");
}

/** @param {Campaign} campaign @param {Schemas["Policy"][]} policies */
export function strategyText({ strategy, policy_id }, policies) {
  const policy = policies.find(({ id }) => id === policy_id);
  return `${STRATEGIES.find(([name]) => name === strategy)?.[1]}${policy ? `, with the policy “${policy.name}”` : ""}`;
}

/** @param {Schemas["Policy"][]} policies @param {Campaign} [campaign] */
export function strategyChooser(policies, campaign) {
  const control = select("strategy", STRATEGIES, campaign?.strategy);
  const options = [["", "The best one that fits"], ...policies.map(({ id, name }) => [id, name])];
  const policy = select("policy", options, (campaign?.strategy === "policy" && campaign.policy_id) || "");
  const policyField = field("Which policy", policy);
  const update = () => (policyField.hidden = control.value !== "policy");
  control.addEventListener("change", update);
  update();
  return {
    element: el("div", {}, field("What chooses the runs", control), policyField),
    read: () => ({ strategy: control.value, policy_id: (control.value === "policy" && policy.value) || undefined }),
  };
}
