// Moving a factor, and seeing what the results would be, there and along every other factor.

/** @import { Factor, Level, Run, Schemas } from "../../lib/types.js" */
/** @import { Findings, View } from "../view.js" */
import { call } from "../../lib/api.js";
import { field, input } from "../../lib/controls.js";
import { card, el, fill, folded, muted, notice } from "../../lib/dom.js";
import { errorBox } from "../../lib/errors.js";
import { counted, isNumeric, levelsOf, listed, own, withUnit } from "../../lib/words.js";
import { levelChooser } from "../levels.js";
import { expectation } from "./best.js";
import { curve, scaleOf } from "./curve.js";
import { existing, moved, stopsOf } from "./moving.js";

const MOST_IN_VIEW = 8;
const MOST_IN_A_REQUEST = 1000;
const MOST_CURVE_POINTS = 12;

/** @param {Factor} factor @param {Level} start @param {Level[]} untried @param {(level: Level) => void} move */
function mover(factor, start, untried, move) {
  const curves = el("div");
  if (!isNumeric(factor)) {
    const { control, read } = levelChooser(factor, start);
    control.addEventListener("input", () => move(read() ?? start));
    const show = (/** @type {Level | undefined} */ level) => (control.disabled = level === undefined);
    const order = levelsOf(factor).map((level) => (untried.includes(level) ? `${level} (untried)` : level));
    const element = el(
      "div",
      {},
      curves,
      el("small", {}, `From left to right: ${listed(order)}`),
      field(factor.name, control),
    );
    return { element, curves, stops: levelsOf(factor), show };
  }
  const stops = stopsOf(factor, start);
  const slider = input("slider", null, { type: "range", min: 0, max: stops.length - 1, "aria-label": factor.name });
  slider.addEventListener("input", () => move(stops[slider.valueAsNumber]));
  const shown = el("strong");
  /** @param {Level | undefined} level is missing while the factor does not exist */
  const show = (level) => {
    slider.disabled = level === undefined;
    if (level === undefined) {
      shown.textContent = slider.ariaValueText = "none";
      return;
    }
    const distances = stops.map((stop) => Math.abs(stop - Number(level)));
    slider.value = String(distances.indexOf(Math.min(...distances)));
    shown.textContent = slider.ariaValueText = withUnit(
      factor,
      stops.includes(Number(level)) ? level : Number(Number(level).toPrecision(4)),
    );
  };
  const every = Math.ceil(stops.length / MOST_CURVE_POINTS);
  const element = el("div", {}, curves, el("label", { class: "slider" }, slider, el("span", {}, factor.name, shown)));
  return {
    element,
    curves,
    stops: stops.filter((_, index) => index % every === 0 || index === stops.length - 1),
    show,
  };
}

/** @param {View} view @param {Record<string, Level>[]} all */
async function predictAll({ campaign, path }, all) {
  /** @type {Schemas["Prediction"][]} */
  const predictions = [];
  for (let start = 0; start < all.length; start += MOST_IN_A_REQUEST) {
    const settings = all.slice(start, start + MOST_IN_A_REQUEST).map((one) => existing(campaign.factors, one));
    predictions.push(...(await call("POST", `${path}/predict`, { settings })).predictions);
  }
  return predictions;
}

/** The best settings are for these too. @param {Factor[]} factors @param {Run[]} runs */
function averageCovariates(factors, runs) {
  const averages = factors
    .filter((factor) => factor.measured && isNumeric(factor))
    .flatMap(({ name, scale }) => {
      const values = runs.map((run) => own(run.settings, name)).filter((value) => typeof value === "number");
      const [forth, back] = scale === "log" ? [Math.log, Math.exp] : [Number, Number];
      const average = back(values.reduce((sum, value) => sum + forth(value), 0) / values.length);
      return values.length > 0 ? [[name, Number(average.toPrecision(4))]] : [];
    });
  return Object.fromEntries(averages);
}

/** @param {View} view @param {Findings} findings */
export function profilerCard(view, { posteriors, best }) {
  const { campaign } = view;
  const known = campaign.responses.filter((_, index) => !posteriors[index].too_early);
  if (known.length === 0) return null;
  const chance = (/** @type {Factor} */ factor) =>
    Math.max(...posteriors.map((posterior) => posterior.factors[campaign.factors.indexOf(factor)].probability));
  const factors = campaign.factors.toSorted((a, b) => chance(b) - chance(a));
  const done = view.runs.filter((run) => run.status === "observed");
  const start = { ...done[0].settings, ...averageCovariates(factors, done), ...campaign.fixed, ...best?.settings };
  let settings = Object.fromEntries(factors.map(({ name, low }) => [name, own(start, name) ?? low]));
  const untriedOf = (/** @type {Factor} */ factor) =>
    isNumeric(factor)
      ? []
      : levelsOf(factor).filter((level) => done.every((run) => run.settings[factor.name] !== level));
  const movers = factors.map((factor) =>
    mover(factor, settings[factor.name], untriedOf(factor), (level) => {
      settings = moved(campaign, settings, factor, level) ?? settings;
      update();
    }),
  );
  const outcome = el("div", { id: "prediction", "aria-live": "polite" });
  const grid = (/** @type {typeof movers} */ some) =>
    el(
      "div",
      { class: "profiles" },
      some.map(({ element }) => element),
    );
  const others = folded(counted(factors.length - MOST_IN_VIEW, "less likely factor"), grid(movers.slice(MOST_IN_VIEW)));

  /** @param {Record<string, Level>} at */
  const draw = async (at) => {
    const shown = factors.slice(0, others.open ? undefined : MOST_IN_VIEW);
    const places = shown.flatMap((factor, index) => {
      const exists = Object.hasOwn(existing(factors, at), factor.name);
      const levels = exists ? [...new Set([...movers[index].stops, at[factor.name]])] : [];
      if (isNumeric(factor)) levels.sort((a, b) => Number(a) - Number(b));
      return levels.flatMap((level) => {
        const there = level === at[factor.name] ? at : moved(campaign, at, factor, level);
        return there ? { factor, level, there } : [];
      });
    });
    const [here, ...predictions] = await predictAll(view, [at, ...places.map(({ there }) => there)]);
    const predicted = known.filter(({ name }) => own(here.responses, name));
    const scales = predicted.map(({ name }) => scaleOf(predictions.map(({ responses }) => responses[name])));
    shown.forEach((factor, index) => {
      const subject = { factor, current: at[factor.name], untried: untriedOf(factor) };
      const curves = predicted.map(({ name }, response) => {
        const points = places.flatMap((one, place) =>
          one.factor === factor
            ? { level: one.level, predicted: predictions[place].responses[name], isAllowed: predictions[place].allowed }
            : [],
        );
        return points.length > 0 && curve(subject, name, points, scales[response]);
      });
      fill(movers[index].curves, curves);
    });
    const figures = predicted.map((variable) => expectation(variable, here.responses[variable.name]));
    fill(
      outcome,
      !here.allowed && notice(el("strong", {}, "Not allowed. "), "These settings break a rule of the campaign."),
      el("div", { class: "expectations" }, figures),
      here.warnings.map((warning) => muted(warning)),
    );
  };
  // One request at a time, for wherever the sliders are by then.
  let isAsking = false;
  let isStale = false;
  const update = async () => {
    movers.forEach(({ show }, index) => show(own(existing(factors, settings), factors[index].name)));
    isStale = true;
    if (isAsking) return;
    isAsking = true;
    while (isStale) {
      isStale = false;
      await draw(settings).catch((error) => fill(outcome, errorBox(error)));
    }
    isAsking = false;
  };
  others.addEventListener("toggle", update);
  update();

  const section = card(
    "What if?",
    muted(
      "Each curve has the other factors where they stand, and a 95% band for the average. A cross marks settings that are not allowed. Move a factor to see what to expect; nothing is stored.",
    ),
    outcome,
    grid(movers.slice(0, MOST_IN_VIEW)),
    factors.length > MOST_IN_VIEW && others,
  );
  section.id = "profiler";
  return section;
}
