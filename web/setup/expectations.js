// The prior and the strategy, as questions that the bench can answer.

import { field, select } from "../lib/controls.js";

/** Each answer with what it changes in the usual prior. @type {Record<string, [string, object][]>} */
const QUESTIONS = {
  "How many of the factors do you expect to matter?": [
    ["A few (usual)", {}],
    ["Very few: about one in twelve", { activity: { a: 2, b: 23, none: 0.15 } }],
    ["Many: half or more", { activity: { a: 4, b: 3, none: 0.05 } }],
  ],
  "Can one factor's effect depend on another factor?": [
    ["It may (usual)", {}],
    [
      "No, effects simply add up",
      { interaction_ratios: [0], interaction_probability: 0, sweet_spot_probability: 0, log_scale_probability: 0 },
    ],
    ["Yes, and strongly", { interaction_ratios: [0.3] }],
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

export function expectations() {
  const questions = Object.entries(QUESTIONS).map(([text, answers], index) => {
    const options = answers.map(([answer], place) => [String(place), answer]);
    const control = select(`prior-${index}`, options);
    return { field: field(text, control), answer: () => answers[control.selectedIndex][1] };
  });
  return {
    fields: questions.map((question) => question.field),
    /** @returns {object} */
    prior: () => Object.assign({ preset: "broad" }, ...questions.map((question) => question.answer())),
  };
}

/** @param {string} [chosen] */
export function strategyChooser(chosen) {
  const control = select("strategy", STRATEGIES, chosen);
  return { control, field: field("What chooses the runs", control) };
}
