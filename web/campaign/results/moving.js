// The values that the profiler moves a factor through, and what else must move with it.

/** @import { Campaign, Factor, Level } from "../../lib/types.js" */
import { levelsOf } from "../../lib/words.js";

const STEPS = 10;

/** @param {number} value */
function tidy(value) {
  return Number(value.toPrecision(12));
}

/** The levels, the given value, and some of the factor's steps. A covariate has any value. @param {Factor} factor @param {Level} given */
export function stopsOf(factor, given) {
  const known = [...levelsOf(factor), given].map(Number);
  const [low, high] = [Number(factor.low), Number(factor.high)];
  const step = factor.round_to ?? factor.step ?? (factor.measured ? Math.abs(high - low) / STEPS : 0);
  const stride = Math.sign(high - low) * step;
  const origin = factor.round_to ? Math.floor(low / stride) * stride : low;
  const count = Math.abs(high - origin) / step;
  const every = Math.max(1, Math.floor(count / STEPS));
  const wanted = Array.from({ length: step ? 2 * STEPS : 0 }, (_, index) =>
    factor.scale === "log" ? Math.round(Math.abs(low * (high / low) ** (index / STEPS) - low) / step) : index * every,
  );
  const between = wanted.filter((steps) => steps > 0 && steps < count).map((steps) => tidy(origin + steps * stride));
  return [...new Set([...known, ...between])].sort((a, b) => a - b);
}

/**
 * The settings with one factor moved. A mixture's other components give way in proportion, within their bounds.
 * @param {Campaign} campaign @param {Record<string, Level>} settings @param {Factor} factor @param {Level} level
 * @returns {Record<string, Level> | null} null if they cannot
 */
export function moved({ factors, mixtures }, settings, factor, level) {
  const result = { ...settings, [factor.name]: level };
  const mixture = mixtures.find((one) => one.factors.includes(factor.name));
  if (!mixture) return result;
  const others = factors.filter(({ name }) => name !== factor.name && mixture.factors.includes(name));
  const parts = others.map(({ name, low, high }) => {
    const [least, most] = [Number(low), Number(high)].sort((a, b) => a - b);
    // A component at its least keeps a trace, so that it can grow once the others are full.
    return { name, least, room: most - least, share: Number(settings[name]) - least + 1e-9 * (most - least) };
  });
  let spare = mixture.total - Number(level) - parts.reduce((sum, { least }) => sum + least, 0);
  let shares = parts.reduce((sum, { share }) => sum + share, 0);
  const slack = 1e-6 * Math.abs(mixture.total);
  const grain = 10 ** Math.floor(Math.log10(slack || 1e-6));
  if (spare < -slack) return null;
  for (const { name, least, room, share } of parts.sort((a, b) => a.room / a.share - b.room / b.share)) {
    const exact = Math.min(room, Math.max(0, (spare * share) / Math.max(shares, share)));
    const extra = Math.round(exact / grain) * grain;
    result[name] = tidy(least + extra);
    spare -= extra;
    shares -= share;
  }
  return spare > slack ? null : result;
}

/** Without the factors that do not exist at these labels. @param {Factor[]} factors @param {Record<string, Level>} settings */
export function existing(factors, settings) {
  const exists = (/** @type {Factor} */ { only_with }) =>
    Object.entries(only_with ?? {}).every(([parent, labels]) => labels.some((label) => label === settings[parent]));
  return Object.fromEntries(factors.filter(exists).map(({ name }) => [name, settings[name]]));
}
