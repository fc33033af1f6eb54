// The pictures of one response, with its effects as a table.

/** @import { Campaign, Estimate, Factor, Posterior, Schemas } from "../../lib/types.js" */
/** @import { Findings, View } from "../view.js" */
import { call, text } from "../../lib/api.js";
import { field, select } from "../../lib/controls.js";
import { card, el, errorBox, fill, folded, picture, table } from "../../lib/dom.js";
import { levelList, levelsOf, percent, withInterval } from "../../lib/words.js";

/** Each one's title and caption. The costliest comes last. */
const PICTURES = {
  effects: [
    "Effects",
    "The largest change that each factor makes if it matters, with its 95% interval. It is from low to high, unless levels are named.",
  ],
  "main-effects": [
    "Main effects",
    "The expected result at each level, averaged over the other factors. The 95% intervals are for the difference from the factor's average.",
  ],
  interactions: ["Likely interactions", "Where lines are not parallel, one factor's effect depends on the other."],
  blocks: ["Days and plates", "Each one's shift against the average run, with its 95% interval."],
  "best-so-far": ["Best so far", "Each result, and a line along the best until then."],
  predicted: ["Predicted and measured", "The nearer the line, the better the other runs predict each result."],
  residuals: ["What is left unexplained", "A trend or a step points to something that changed in the lab."],
  design: ["Runs and results", "Darker is a higher or later level. A triangle is a result beyond a limit."],
  probabilities: ["Chances, run by run", "The likeliest factors are named, and any others are grey."],
};

const VERDICTS = { active: "Matters", inactive: "Unlikely to matter", open: "Not known yet" };

/** The levels go unsaid where they are the factor's only two. @param {Schemas["Size"]} size @param {Factor} factor */
function sizeText({ compared, given, change, ratio }, factor) {
  const partners = Object.entries(given).map(([name, level]) => ` at ${name} ${level}`);
  const way = compared.join(" → ") + partners.join("");
  return withInterval(ratio ?? change) + (way === levelsOf(factor).join(" → ") ? "" : `, ${way}`);
}

/** @param {Estimate} change on a log scale */
function asRatio({ mean, lower, upper }) {
  return { mean: Math.exp(mean), lower: Math.exp(lower), upper: Math.exp(upper) };
}

/** @param {Campaign} campaign @param {Posterior} posterior */
function effectsTable(campaign, posterior) {
  const isLog = posterior.transform === "log";
  const ranked = posterior.factors
    .map((found, index) => ({ found, factor: campaign.factors[index] }))
    .sort((a, b) => b.found.probability - a.found.probability);
  const factors = ranked.map(({ found, factor }) => [
    found.name,
    levelList(factor),
    el("span", { class: `tag ${found.verdict}` }, VERDICTS[found.verdict]),
    percent(found.probability),
    found.size ? sizeText(found.size, factor) : "",
  ]);
  const pairs = posterior.interactions
    .filter((pair) => pair.active)
    .map((pair) => [
      pair.factors.join(" × "),
      "",
      "Likely to interact",
      percent(pair.probability),
      withInterval(isLog && pair.effect_if_active ? asRatio(pair.effect_if_active) : pair.effect_if_active),
    ]);
  const effect = `${isLog ? "Ratio" : "Effect"} if it matters (95%)`;
  return table("Effects", ["Factor", "Levels", "Verdict", "Chance", effect], [...factors, ...pairs], "stacks");
}

/** @param {Campaign} campaign @param {Posterior} posterior */
function worthShowing(campaign, posterior) {
  const hasGoal = campaign.responses.some(({ name, goal }) => name === posterior.response && goal);
  return Object.entries(PICTURES).filter(([name]) => {
    if (posterior.too_early) return name === "design" && posterior.observed > 0;
    if (name === "interactions") return posterior.interactions.some((pair) => pair.active);
    if (name === "blocks") return posterior.blocks.some(({ labels }) => labels.length > 1);
    if (name === "probabilities") return campaign.mixtures.length === 0;
    return name !== "best-so-far" || hasGoal;
  });
}

/** How well the model predicts runs that it has not seen. @param {View} view @param {Posterior} posterior */
async function accuracy(view, { response }) {
  /** @type {Schemas["Fit"] | null} */
  const fit = await call("GET", `${view.path}/fit?${new URLSearchParams({ response })}`).catch(() => null);
  const share = fit?.leave_one_out_r_squared;
  if (typeof share !== "number") return null;
  const figure = el("strong", {}, `${Math.floor(100 * Math.max(share, 0))}%`);
  return el("p", { id: "accuracy" }, "Each run predicted from the others: ", figure, " of the variation is explained.");
}

/** @param {View} view */
export function picturesSection(view) {
  const chooserPlace = el("div");
  const gallery = el("div", { class: "gallery" });
  const numbers = el("div");
  let response = "";
  let latest = 0;

  /** The old pictures stay until their successors are in. @param {Posterior} posterior */
  const load = async (posterior) => {
    const mine = ++latest;
    const wanted = worthShowing(view.campaign, posterior);
    gallery.ariaBusy = "true";
    const table =
      !posterior.too_early &&
      folded(`All effects on ${posterior.response}, as a table`, effectsTable(view.campaign, posterior));
    fill(numbers, table && el("div", { class: "card" }, table));
    for (const [place, [name, [title, caption]]] of wanted.entries()) {
      const address = `${view.path}/plots/${name}?${new URLSearchParams({ response: posterior.response })}`;
      const content = await text(address).then(
        async (svg) => [
          name === "predicted" && (await accuracy(view, posterior)),
          picture(svg, `${title}: ${posterior.response}`, caption),
        ],
        errorBox,
      );
      if (mine !== latest || !gallery.isConnected) return;
      const old = gallery.children[place];
      if (old) old.replaceWith(card(title, content));
      else gallery.append(card(title, content));
    }
    [...gallery.children].slice(wanted.length).forEach((old) => old.remove());
    gallery.ariaBusy = null;
  };

  /** @param {Findings} findings */
  const show = ({ posteriors }) => {
    const names = posteriors.map((posterior) => [posterior.response, posterior.response]);
    const chooser = select("shown-response", names, response);
    const loadChosen = () => {
      response = chooser.value;
      load(posteriors[chooser.selectedIndex]);
    };
    chooser.addEventListener("change", loadChosen);
    const isChoice = posteriors.length > 1 && posteriors.some((posterior) => posterior.observed > 0);
    fill(chooserPlace, isChoice && el("div", { class: "shown-response" }, field("Pictures for", chooser)));
    loadChosen();
  };
  return { element: el("div", {}, chooserPlace, gallery, numbers), show };
}
