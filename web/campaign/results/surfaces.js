// Pictures whose axes the user chooses: a response over two numbers or a mixture, and one response against another.

/** @import { Schemas } from "../../lib/types.js" */
/** @import { Findings, View } from "../view.js" */
import { text } from "../../lib/api.js";
import { field, select } from "../../lib/controls.js";
import { card, el, fill, messageOf, muted, picture, row } from "../../lib/dom.js";
import { isNumeric, own } from "../../lib/words.js";

/** @typedef {{key: string, label: string, names: string[], first: number}} Choice `first` is the place of the usual one */

/** What the user last chose, so that it outlives new results. @type {Map<string, string>} */
const remembered = new Map();

/** @param {View} view @param {Schemas["FindingsFigure"]} figure @param {Choice[]} choices */
function chosenPicture(view, { name, title, caption }, choices) {
  const memoryOf = (/** @type {string} */ key) => JSON.stringify([view.path, title, key]);
  const controls = choices.map(({ key, names, first }) => {
    const chosen = remembered.get(memoryOf(key)) ?? "";
    return select(
      key,
      names.map((one) => [one, one]),
      names.includes(chosen) ? chosen : names[first],
    );
  });
  const place = el("div");
  let latest = 0;
  const load = async () => {
    const mine = ++latest;
    const chosen = choices.map(({ key }, index) => [key, controls[index].value]);
    const axes = chosen.filter(([key]) => key !== "response").map(([, value]) => value);
    const content =
      new Set(axes).size < axes.length
        ? muted("Choose a different one for each side.")
        : await text(`${view.path}/plots/${name}?${new URLSearchParams(chosen)}`).then(
            (svg) => picture(svg, `${title}: ${chosen.map(([, value]) => value).join(", ")}`, caption),
            (error) => muted(`No picture: ${messageOf(error)}`),
          );
    if (mine === latest) fill(place, content);
  };
  const fields = choices.map(({ label, names }, index) => names.length > 1 && field(label, controls[index]));
  const section = card(title, row(fields), place);
  section.classList.add(name);
  section.addEventListener("change", () => {
    choices.forEach(({ key }, index) => remembered.set(memoryOf(key), controls[index].value));
    load();
  });
  load();
  return section;
}

/** @param {View} view @param {Findings} findings */
export function surfaceCards(view, { account, posteriors, best }) {
  const { factors, mixtures } = view.campaign;
  const known = posteriors.filter((posterior) => !posterior.too_early);
  if (known.length === 0) return [];
  const responses = known.map(({ response }) => response);
  const chance = (/** @type {number} */ index) =>
    Math.max(...known.map((posterior) => posterior.factors[index].probability));
  const numbers = [...factors.entries()]
    .filter(([, factor]) => isNumeric(factor) && own(best?.settings ?? {}, factor.name) !== null)
    .sort(([a], [b]) => chance(b) - chance(a))
    .map(([, { name }]) => name);
  const figures = account.responses.flatMap((section) => section.figures);
  const [surface, tradeOff] = ["contour", "trade-off"].map((wanted) => figures.find(({ name }) => name === wanted));
  const ordinary = numbers.filter((name) => !mixtures.some((mixture) => mixture.factors.includes(name)));
  const planes = [
    { suffix: "", names: ordinary, labels: ["Across", "Up"] },
    ...mixtures.map((mixture, index) => ({
      suffix: mixtures.length > 1 ? ` of mixture ${index + 1}` : " of the mixture",
      names: numbers.filter((name) => mixture.factors.includes(name)),
      labels: ["Left", "Right", "Top"],
    })),
  ].filter(({ names, labels }) => names.length >= labels.length);
  /** @param {Schemas["FindingsFigure"] | false | undefined} figure @param {Choice[]} further @param {string[]} [leading] the factors to start with */
  const overEachPlane = (figure, further, leading = []) =>
    planes.map(({ suffix, names: all, labels }) => {
      const names = all.toSorted((a, b) => Number(leading.includes(b)) - Number(leading.includes(a)));
      const axes = labels.map((label, first) => ({ key: "xyz"[first], label, names, first }));
      return figure && chosenPicture(view, { ...figure, title: figure.title + suffix }, [...further, ...axes]);
    });
  const ranges = account.operating_ranges;
  const measured = factors.filter((factor) => factor.measured).map(({ name }) => name);
  const set = numbers.filter((name) => !measured.includes(name));
  return [
    ...overEachPlane(Boolean(ranges?.factors) && ranges?.map, [], set),
    ...overEachPlane(surface, [{ key: "response", label: "Response", names: responses, first: 0 }]),
    responses.length > 1 &&
      tradeOff &&
      chosenPicture(view, tradeOff, [
        { key: "x", label: "Across", names: responses, first: 1 },
        { key: "y", label: "Up", names: responses, first: 0 },
      ]),
  ];
}
