// The server's messages in the page's words, since they name the keys of requests that a scientist never sees.

/** @type {Record<string, string>} */
const KEYS = {
  at_least: "the lower limit",
  at_most: "the upper limit",
  batch_size: "the size of a load",
  concentration: "the stock's concentration",
  correct_levels: "the corrected levels",
  droplet_nl: "the droplet",
  hard_to_change: "hard to change",
  lab_id: "your own id",
  learn_from: "the earlier campaigns",
  leave_at: "the follow-up",
  limits_apply_to: "what must keep the limits",
  new_runs: "the number of new runs",
  noise_sd: "the noise",
  not_dispensed: "the factors without a source well",
  only_with: "its condition",
  policy_id: "chosen policy",
  possible: "the range that is possible",
  reserved_nl: "the volume added by hand",
  setting_sd: "the stray of the setting",
  so_far: "the level so far",
  source_well: "the source well",
  steady: "the wish for steady results",
  volume_nl: "the volume",
  well_volume_nl: "the well's volume",
  worst: "the value that is of no use",
};

/** What one entry of each of a request's lists is called. @type {Record<string, string>} */
const ENTRIES = {
  add_factors: "the factor",
  add_responses: "the response",
  candidates: "candidate",
  constraints: "constraint",
  factors: "factor",
  forbidden: "forbidden combination",
  mixtures: "mixture",
  responses: "response",
  stocks: "stock",
};

const ENTRY = /\b([a-z_]+)\[(\d+)\]((?:\.[a-z_]+(?:\[\d+\])?)*)/g;
const KEY_OF_A_NAME = /([^\s.:]+)\.(step|levels|low|high|scale|unit|setting_sd|steady|descriptors)\b/g;
/** The keys of a change, with which a refusal may begin. The field at which it stands says as much. */
const LEADING_KEYS =
  /^((blocks|correct_levels|factors|goals|kinds|ranges|rename|responses|scales|steps|transforms|units|fixed|fixed and forbidden|forbidden|strategy): )+/;
/** What the API says of its own forms. @type {[RegExp, string][]} */
const PHRASES = [
  [/give true, false or \{.*?\}/, "give pass, fail or a share such as 3/5"],
  [/give a response, or set status to "failed"/, "type one, or say under “What happened” that it failed"],
  [/^fixed names (".*"), which is measured and never set/, "$1 cannot be both fixed and measured"],
  [/^hold does not match this client's open/, "The level to keep differs from that of the open"],
  [/^forbidden rules out/, "The forbidden combination rules out"],
  [/use "static"/, "choose a plan made in advance"],
  [/ or (use )?"auto"/, ", or let dabs choose the runs"],
  [/what possible allows/, "the range that is possible"],
  [/^stocks: 0 is .*/, "Give the source well of at least one stock."],
  [/^assurance is .*/, "The share of runs that must keep the limits can be from 50 to 99.99%."],
];
const QUOTED = /("(?:[^"\\]|\\.)*")/;

/** @param {string} key */
function noun(key) {
  const bare = key.replace(/\[\d+\]/, "");
  return Object.hasOwn(KEYS, bare) ? KEYS[bare] : `the ${bare}${["low", "high"].includes(bare) ? " end" : ""}`;
}

/** @param {string} text @param {any} [request] the body that the text is about, which has the names of its entries */
export function inPageWords(text, request) {
  /** @param {string} whole @param {string} list @param {string} place @param {string} keys */
  const entry = (whole, list, place, keys) => {
    if (!Object.hasOwn(ENTRIES, list)) return whole;
    const own = request?.[list]?.[place];
    const subject = own?.name ?? own?.factor ?? `${ENTRIES[list]} ${Number(place) + 1}`;
    const key = keys.split(".").at(-1);
    return key ? `${noun(key)} of ${subject}` : subject;
  };
  /** @param {string} _ @param {string} place */
  const ofRun = (_, place) => {
    const number = request?.observations?.[place]?.run_number;
    return number ? `Run ${number}, ` : "";
  };
  const names = [request?.factors, request?.responses].flat().map((one) => one?.name);
  const reworded = (/** @type {string} */ part) =>
    part
      .replace(/\bobservations\[(\d+)\]:? /g, ofRun)
      .replace(/\bcorrect_levels\[\d+\](\.\w+)?:? /g, "")
      .replace(/\b(fixed|hold|responses|settings)\.(?=\S)/g, "")
      .replace(ENTRY, entry)
      .replace(KEY_OF_A_NAME, (_, name, key) => `${noun(key)} of ${name}`)
      .replace(/\b[a-z]+(_[a-z]+)+\b/g, (key) => (Object.hasOwn(KEYS, key) && !names.includes(key) ? KEYS[key] : key));
  const phrased = PHRASES.reduce(
    (all, [pattern, words]) => all.replace(pattern, words),
    text.replace(LEADING_KEYS, ""),
  );
  // What stands in quotes is the user's own text.
  const parts = phrased.split(QUOTED).map((part, place) => (place % 2 ? part : reworded(part)));
  return parts
    .join("")
    .replace(/^Run (\d+), run \1\b/, "Run $1")
    .replace(/^the /, "The ");
}
