// Short names for the API's types. `npm run check` generates schema.d.ts from the OpenAPI document.

/** @import { components } from "./schema.js" */

/**
 * @typedef {components["schemas"]} Schemas
 * @typedef {NonNullable<Schemas["FactorLevel"]>} Level
 * @typedef {Record<string, Level | null>} Settings
 * @typedef {Omit<Schemas["Factor"], "step"> & {step?: number | null}} StatedFactor a null step keeps to the levels
 * @typedef {StatedFactor & {low: Level, high: Level}} Factor an answer always has both ends
 * @typedef {Schemas["ResponseVariable"]} Variable
 * @typedef {Omit<Schemas["Campaign"], "factors"> & {factors: Factor[]}} Campaign
 * @typedef {Campaign["forbidden"][number]} Rule
 * @typedef {Schemas["Goal"]} Goal
 * @typedef {Schemas["Run"]} Run
 * @typedef {Run["readings_as_sent"][string][number]} Reading
 * @typedef {Schemas["Estimate"]} Estimate
 * @typedef {Schemas["PredictedResponse"]} Predicted
 * @typedef {Schemas["Warning"]} Warning
 * @typedef {Schemas["Posterior"]} Posterior
 * @typedef {Schemas["Best"]} Best
 * @typedef {Schemas["Advice"]} Advice
 */

export {};
