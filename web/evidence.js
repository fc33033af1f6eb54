// What the results show: the conclusion, the three pictures and the interactions.

/** @import { Estimate, Posterior } from "./api.js" */
/** @import { View } from "./campaign.js" */
import { call, text } from "./api.js";
import { button, card, el, errorBox, fill, percent, picture, table } from "./dom.js";

const LIKELY_INTERACTION = 0.1;

/**
 * Returns the conclusion's card at once, and fills it and `pictures` as the answers come.
 * @param {View} view @param {string} response @param {HTMLElement} pictures
 */
export function evidence(view, response, pictures) {
  const words = el("div", { "aria-live": "polite" }, el("p", { class: "muted" }, "Working it out…"));
  const query = `?response=${encodeURIComponent(response)}`;
  const load = async () => {
    /** @type {Posterior} */
    const posterior = await call("GET", `${view.path}/posterior${query}`);
    fill(words, conclusion(view, posterior));
    const names = posterior.noise_sd ? ["design", "probabilities", "effects"] : ["design"].slice(0, posterior.observed);
    fill(
      pictures,
      cards(posterior, await Promise.all(names.map((name) => text(`${view.path}/plots/${name}${query}`)))),
    );
  };
  load().catch((error) => {
    fill(pictures);
    words.append(errorBox(error));
  });
  return el("section", { class: "card conclusion" }, el("h2", { tabindex: -1 }, "Conclusion so far"), words);
}

/** @param {View} view @param {Posterior} posterior */
function conclusion({ path, refresh }, posterior) {
  if (posterior.observed === 0)
    return [el("p", {}, "No results yet. The conclusion and its pictures appear here after three runs.")];
  /** @param {string} label @param {string} transform */
  const rescale = (label, transform) => {
    const change = () =>
      call("PATCH", path, { transforms: { [posterior.response]: transform } }).then(() => refresh(".conclusion h2"));
    return el("div", { class: "row" }, button(label, change));
  };
  const warnings = posterior.warning_details
    .filter(({ kind }) => kind !== "prior_only")
    .map(({ kind, message }) => {
      return el(
        "div",
        { class: "notice" },
        el("strong", {}, "Check: "),
        message,
        kind === "log_scale" && rescale("Use the log scale", "log"),
      );
    });
  const sentences = posterior.conclusion.map((sentence, index) => el("p", { class: index === 0 && "lead" }, sentence));
  return [...sentences, ...warnings, posterior.transform === "log" && rescale("Leave the log scale", "none")];
}

/** @param {Estimate | null} estimate */
function interval(estimate) {
  const short = (/** @type {number} */ value) => String(Number(value.toPrecision(3)));
  return estimate && `${short(estimate.mean)} (${short(estimate.lower)} to ${short(estimate.upper)})`;
}

/** @param {Posterior} posterior @param {string[]} drawings */
function cards(posterior, [design, probabilities, effects]) {
  const runs =
    design &&
    card(
      "Runs and results",
      picture(design, "Each run's result above its high and low levels. All runs are in the table below."),
    );
  if (!effects) return [runs];
  const titles = ["Chance", "Effect (95% interval)"];
  const factors = posterior.factors.map((factor) => [
    factor.name,
    factor.verdict,
    percent(factor.probability),
    interval(factor.effect),
  ]);
  const likely = posterior.interactions.filter(({ probability }) => probability >= LIKELY_INTERACTION);
  const pairs = likely.map((pair) => [pair.factors.join(" × "), percent(pair.probability), interval(pair.effect)]);
  const numbers = el(
    "details",
    {},
    el("summary", {}, "As a table"),
    table("Effects", ["Factor", "Verdict", ...titles], factors),
  );
  return [
    el(
      "div",
      {},
      card(
        "Effects",
        picture(
          effects,
          "Effects with intervals; the same figures follow as a table.",
          "A filled dot marks a term that more likely than not matters.",
        ),
        numbers,
      ),
      card(
        "Likely interactions",
        pairs.length
          ? table("Likely interactions", ["Pair", ...titles], pairs)
          : el("p", {}, "No pair of factors has a chance of 10% or more."),
      ),
    ),
    el(
      "div",
      {},
      card(
        "Run by run",
        picture(
          probabilities,
          "Each factor's chance of mattering after each result.",
          "The most probable factors are named; any others are grey.",
        ),
      ),
      runs,
    ),
  ];
}
