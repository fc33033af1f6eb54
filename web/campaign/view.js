// A campaign as its tabs share it: its data, what the results say, and the way to change it.

/** @import { Best, Campaign, Posterior, Run, Schemas } from "../lib/types.js" */
import { mayWrite } from "../lib/access.js";
import { call, isRefusal } from "../lib/api.js";
import { inPageWords } from "../lib/plain.js";
import { goalText } from "../lib/words.js";

/** @typedef {{account: Schemas["Findings"], posteriors: Posterior[], best: Best | null}} Findings */

const NAME_KEY = "dabs-name";
const MOST_ATTEMPTS = 5;
/** What the findings rest on, besides the results. The campaign's tag also changes with every open run. */
const DEFINITION = /** @type {const} */ ([
  "factors",
  "responses",
  "blocks",
  "prior",
  "forbidden",
  "mixtures",
  "constraints",
  "fixed",
  "candidates",
  "learned",
  "left_out",
  "assurance",
]);

/** Who is at the keyboard, for the history. */
export const author = {
  get: () => localStorage.getItem(NAME_KEY) || undefined,
  set: (/** @type {string} */ name) => localStorage.setItem(NAME_KEY, name.trim()),
};

export class View {
  /** Remarks for campaigns whose page is about to open. @type {Map<string, string[]>} */
  static #announced = new Map();
  /** Draws the page, and focuses the first of the selectors that is there. @type {(focus: string[]) => void} */
  draw = () => {};
  /** @type {Promise<Findings> | undefined} */
  #findings;

  /** @param {Campaign} campaign @param {Run[]} runs */
  constructor(campaign, runs) {
    this.path = `/campaigns/${campaign.id}`;
    this.campaign = campaign;
    this.runs = runs;
    /** What there is to say about the last change; shown once. */
    this.remarks = View.#announced.get(campaign.id) ?? [];
    View.#announced.delete(campaign.id);
  }

  /** @param {string} id @param {string[]} remarks */
  static announce(id, remarks) {
    View.#announced.set(id, remarks);
  }

  /** @param {string} id */
  static async open(id) {
    const [campaign, { runs }] = await Promise.all([
      call("GET", `/campaigns/${id}`),
      call("GET", `/campaigns/${id}/runs`),
    ]);
    return new View(campaign, runs);
  }

  get openRuns() {
    return this.runs.filter((run) => run.status === "pending");
  }

  get isWritable() {
    return mayWrite() && !this.campaign.archived;
  }

  /** A campaign that was made from a finished sheet has a budget that nobody chose. */
  get hasBudget() {
    return this.runs.length === 0 || this.runs.some(({ source }) => source !== "import" && source !== "manual");
  }

  get hasGoal() {
    return this.campaign.responses.some((response) => goalText(response));
  }

  /** @param {...string} focus */
  async refresh(...focus) {
    const fresh = await View.open(this.campaign.id);
    if (fresh.#evidence() !== this.#evidence()) this.#findings = undefined;
    this.campaign = fresh.campaign;
    this.runs = fresh.runs;
    this.draw(focus);
  }

  /** The same promise for as long as the results and the definition stay the same. */
  findings() {
    this.#findings ??= this.#analyse().catch((error) => {
      this.#findings = undefined;
      throw error;
    });
    return this.#findings;
  }

  /**
   * Makes a change to the campaign as it is stored now, and makes it again if someone else's comes in between.
   * @param {(latest: View) => Promise<unknown>} change
   */
  async write(change) {
    for (let attempt = 1; ; attempt++) {
      const latest = await View.open(this.campaign.id);
      try {
        await change(latest);
        return this.remarks.push(...latest.remarks);
      } catch (error) {
        if (!isRefusal(error, 412)) throw error;
        if (attempt === MOST_ATTEMPTS)
          throw new Error("Others are changing this campaign. Save again.", { cause: error });
      }
    }
  }

  /** @param {(campaign: Campaign) => object | Promise<object>} changeOf */
  amend(changeOf) {
    return this.write(async (latest) => latest.patch(await changeOf(latest.campaign)));
  }

  /** It fails unless this is the latest state. @param {object} change */
  patch(change) {
    return this.#send(this.path, change, this.campaign.etag);
  }

  /** It fails unless this is the run's latest state. @param {Run} run @param {object} correction */
  correct(run, correction) {
    return this.#send(`${this.path}/runs/${run.id}`, correction, run.etag);
  }

  /** @param {string} path @param {object} change @param {string} tag */
  async #send(path, change, tag) {
    const { warnings = [] } = await call("PATCH", path, { by: author.get(), ...change }, { "If-Match": tag }).catch(
      (error) => {
        // The refusal of a change names factors and responses by their places in the campaign.
        if (isRefusal(error, 422))
          error.message = inPageWords(error.problem.cause ?? error.problem.detail, { ...this.campaign, ...change });
        throw error;
      },
    );
    this.remarks.push(...warnings);
  }

  #evidence() {
    const done = this.runs.filter((run) => run.status !== "pending");
    return definitionOf(this.campaign) + done.map((run) => run.etag).join();
  }

  /** One request after another, since the later ones reuse what the server has just computed. */
  async #analyse() {
    const { responses } = this.campaign;
    /** @type {Posterior[]} */
    const posteriors = [];
    for (const { name } of responses) {
      posteriors.push(await call("GET", `${this.path}/posterior?${new URLSearchParams({ response: name })}`));
    }
    /** @type {Schemas["Findings"]} */
    const account = await call("GET", `${this.path}/findings`);
    return { account, posteriors, best: account.answer ? await call("GET", `${this.path}/best`) : null };
  }
}

/** @param {Campaign} campaign */
function definitionOf(campaign) {
  return JSON.stringify(DEFINITION.map((key) => campaign[key]));
}
