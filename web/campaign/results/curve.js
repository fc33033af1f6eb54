// One small chart of the profiler: a response along a factor, with its band.

/** @import { Factor, Level, Predicted } from "../../lib/types.js" */
import { el, shape } from "../../lib/dom.js";
import { between, central, isNumeric, levelsOf } from "../../lib/words.js";

const WIDTH = 200;
const HEIGHT = 90;
const MARGIN = 8;

/** Round ends for an axis that holds all these intervals. @param {Predicted[]} predictions */
export function scaleOf(predictions) {
  const low = Math.min(...predictions.map(({ lower }) => lower));
  const high = Math.max(...predictions.map(({ upper }) => upper));
  const unit = 10 ** Math.floor(Math.log10((high - low || Math.abs(high) || 1) / 3));
  return [Math.floor(low / unit), Math.floor(high / unit) + 1].map((count) => Number((count * unit).toPrecision(12)));
}

/** @param {Factor} factor @param {Level} level */
function across(factor, level) {
  const levels = levelsOf(factor);
  if (!isNumeric(factor)) return (WIDTH * (levels.indexOf(level) + 0.5)) / levels.length;
  const [low, high, own] = [Math.min(...levels.map(Number)), Math.max(...levels.map(Number)), Number(level)].map(
    (value) => (factor.scale === "log" ? Math.log(value) : value),
  );
  return MARGIN + ((WIDTH - 2 * MARGIN) * (own - low)) / (high - low);
}

/**
 * @param {{factor: Factor, current: Level, untried: Level[]}} subject
 * @param {string} response
 * @param {{level: Level, predicted: Predicted, isAllowed: boolean}[]} points
 * @param {number[]} scale
 */
export function curve({ factor, current, untried }, response, points, [bottom, top]) {
  /** @param {Level} level @param {number} value */
  const place = (level, value) =>
    [across(factor, level), (HEIGHT * (top - value)) / (top - bottom)].map((length) => length.toFixed(2));
  /** @param {"mean" | "lower" | "upper"} key */
  const along = (key) => points.map(({ level, predicted }) => place(level, predicted[key]).join());
  const dots = points.map(({ level, predicted }) => {
    const [cx, cy] = place(level, predicted.mean);
    const kind =
      level === current ? "current" : untried.includes(level) ? "untried" : isNumeric(factor) ? "stop" : "label";
    return shape(
      "circle",
      { cx, cy, r: 3.5, class: kind },
      shape("title", {}, `${level}: ${central(predicted)} (${between(predicted)})`),
    );
  });
  const barred = points.filter(({ isAllowed }) => !isAllowed);
  const crosses = barred.map(({ level, predicted }) =>
    shape("path", { class: "barred", d: `M${place(level, predicted.mean).join()} m-4,-4 l8,8 m0,-8 l-8,8` }),
  );
  const band = isNumeric(factor)
    ? [
        shape("polygon", { class: "band", points: [...along("lower"), ...along("upper").reverse()].join(" ") }),
        shape("polyline", { points: along("mean").join(" ") }),
      ]
    : along("lower").map((lower, index) =>
        shape("polyline", { class: "bar", points: `${lower} ${along("upper")[index]}` }),
      );
  const summary = points
    .map(({ level, predicted, isAllowed }) => `${central(predicted)} at ${level}${isAllowed ? "" : " (not allowed)"}`)
    .join(", ");
  return el(
    "div",
    { class: "curve", "data-factor": factor.name, "data-response": response },
    el("div", { class: "scale", "aria-hidden": "true" }, el("span", {}, String(top)), el("span", {}, String(bottom))),
    el("small", {}, response),
    shape(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${response} by ${factor.name}: ${summary}` },
      band,
      dots,
      crosses,
    ),
  );
}
