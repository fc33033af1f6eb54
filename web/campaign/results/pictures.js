// The pictures of one response, with its tables of effects and of variance.

/** @import { Schemas } from "../../lib/types.js" */
/** @import { Findings, View } from "../view.js" */
import { text } from "../../lib/api.js";
import { field, select } from "../../lib/controls.js";
import { card, el, fill, folded, muted, picture, textTable } from "../../lib/dom.js";
import { errorBox } from "../../lib/errors.js";

/** These have cards of their own, in which the user chooses their axes. */
const WITH_AXES = ["contour", "trade-off"];

/** @param {Schemas["ResponseFindings"]} section */
function tablesCard({ response, effects, anova }) {
  const ofVariance =
    anova &&
    folded(
      `Analysis of variance (ANOVA) for ${response}`,
      muted(anova.method),
      textTable("Analysis of variance", anova.table),
    );
  const ofEffects = effects && folded(`All effects on ${response}, as a table`, textTable("Effects", effects));
  return ofEffects && el("div", { class: "card" }, ofEffects, ofVariance);
}

/** @param {View} view */
export function picturesSection(view) {
  const chooserPlace = el("div");
  const gallery = el("div", { class: "gallery" });
  const numbers = el("div");
  let chosen = "";
  let latest = 0;

  /** The old pictures stay until their successors are in. @param {Schemas["ResponseFindings"]} section */
  const load = async (section) => {
    const mine = ++latest;
    const { response, figures, accuracy } = section;
    const wanted = figures.filter(({ name }) => !WITH_AXES.includes(name));
    gallery.ariaBusy = "true";
    fill(numbers, tablesCard(section));
    for (const [place, { name, title, caption }] of wanted.entries()) {
      const content = await text(`${view.path}/plots/${name}?${new URLSearchParams({ response })}`).then(
        (svg) => [name === "predicted" && el("p", {}, accuracy), picture(svg, `${title}: ${response}`, caption)],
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
  const show = ({ account: { responses } }) => {
    const names = responses.map(({ response }) => [response, response]);
    const chooser = select("shown-response", names, chosen);
    const loadChosen = () => {
      chosen = chooser.value;
      load(responses[chooser.selectedIndex]);
    };
    chooser.addEventListener("change", loadChosen);
    const isChoice = responses.length > 1 && responses.some(({ figures }) => figures.length > 0);
    fill(chooserPlace, isChoice && el("div", { class: "shown-response" }, field("Pictures for", chooser)));
    loadChosen();
  };
  return { element: el("div", {}, chooserPlace, gallery, numbers), show };
}
