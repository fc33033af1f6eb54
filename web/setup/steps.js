// Showing the steps that the server would give the form's factors.

/** @import { Schemas } from "../lib/types.js" */
/** @import { factorGrid } from "./factors.js" */
import { call } from "../lib/api.js";
import { own } from "../lib/words.js";
import { asSent } from "./factors.js";

const TYPING_PAUSE_MILLISECONDS = 400;

/** Gives the function to call after each change. @param {ReturnType<typeof factorGrid>} grid @param {() => Schemas["Mixture"][]} mixtures */
export function stepSuggester(grid, mixtures) {
  let timer = 0;
  let asked = "";
  const ask = async () => {
    const factors = grid.read().map(asSent);
    const isWhole = (/** @type {Schemas["Mixture"]} */ mixture) =>
      mixture.factors.every((component) => factors.some(({ name }) => name === component));
    const request = { factors, mixtures: mixtures().filter(isWhole) };
    const mine = JSON.stringify(request);
    if (mine === asked || factors.length === 0 || !grid.element.isConnected) return;
    asked = mine;
    /** @type {Schemas["SuggestedSteps"]} */
    const { steps, round_to } = await call("POST", "/steps", request).catch(() => ({ steps: {}, round_to: {} }));
    const spacings = { ...steps, ...round_to };
    if (mine === asked) grid.filled().forEach(({ name, suggest }) => suggest?.(own(spacings, name.value.trim())));
  };
  return () => {
    clearTimeout(timer);
    // A field that is unclear says so itself.
    timer = setTimeout(() => ask().catch(() => {}), TYPING_PAUSE_MILLISECONDS);
  };
}
