// The parts of the API's answers that the pages use.

/**
 * @typedef {number | string} Level
 * @typedef {Record<string, Level | null>} Settings
 * @typedef {{unit?: string, categorical?: boolean, step?: number, scale?: string}} FactorKeys
 * @typedef {{hard_to_change?: boolean, measured?: boolean, only_with?: Record<string, Level[]>}} FactorRole
 * @typedef {{name: string, low: Level, high: Level, levels?: Level[]} & FactorKeys & FactorRole} Factor
 * @typedef {Record<string, Level | {above?: number, below?: number}>} Rule
 * @typedef {"maximise" | "minimise" | {target: number}} Goal
 * @typedef {{goal?: Goal, at_least?: number, at_most?: number, weight?: number, possible?: (number | null)[]}} Wanted
 * @typedef {{name: string, unit?: string, kind?: string, noise_sd?: number, transform?: string, steady?: boolean} & Wanted} Variable
 * @typedef {number | string | boolean | {successes: number, trials: number} | {mean: number}} Reading
 *
 * @typedef {object} Campaign
 * @property {string} id
 * @property {string} name
 * @property {Factor[]} factors
 * @property {Variable[]} responses
 * @property {string[]} blocks
 * @property {Rule[]} forbidden
 * @property {object[]} mixtures
 * @property {object[]} constraints
 * @property {Record<string, Level>} fixed
 * @property {object} prior
 * @property {string} strategy
 * @property {number} budget
 * @property {number} observed
 * @property {number} pending
 * @property {number} excluded
 * @property {number} remaining
 * @property {boolean} archived
 * @property {boolean} demonstration
 * @property {string} last_activity
 * @property {string} etag
 *
 * @typedef {object} HistoryEvent
 * @property {string} at
 * @property {string} action
 * @property {string | null} by
 * @property {string | null} key
 * @property {string} [unverified_key]
 * @property {string | null} reason
 * @property {Record<string, any>} before
 * @property {Record<string, any>} after
 *
 * @typedef {object} Run
 * @property {string} id
 * @property {number} number
 * @property {string} status
 * @property {string} aim
 * @property {string | null} client
 * @property {Settings} settings
 * @property {Settings | null} planned_settings
 * @property {Record<string, string>} blocks
 * @property {Record<string, number>} responses
 * @property {Record<string, number[]>} readings
 * @property {Record<string, Reading[]>} readings_as_sent
 * @property {boolean} impossible
 * @property {boolean} trusted
 * @property {number | null} order
 * @property {string | null} note
 * @property {string | null} lab_id
 * @property {HistoryEvent[]} history
 * @property {string} etag
 *
 * @typedef {{lower: number, upper: number}} Interval
 * @typedef {Interval & {mean: number}} Estimate
 * @typedef {Estimate & {next_run: Interval}} Predicted
 * @typedef {{probability: number, active: boolean, effect_if_active: Estimate | null}} Finding
 * @typedef {{kind: string, message: string, runs: number[]}} Warning
 *
 * @typedef {object} Posterior
 * @property {string} response
 * @property {string} transform
 * @property {number} observed
 * @property {boolean} too_early
 * @property {string[]} conclusion
 * @property {Estimate | null} noise_sd
 * @property {(Finding & {name: string, verdict: "active" | "inactive" | "open", compared: Level[]})[]} factors
 * @property {(Finding & {factors: string[]})[]} interactions
 * @property {number[]} doubtful_runs
 * @property {Warning[]} warning_details
 *
 * @typedef {object} Best
 * @property {Settings} settings
 * @property {Record<string, Predicted>} responses
 * @property {string[]} free
 * @property {string[]} conclusion
 * @property {string[]} warnings
 */

export {};
