// A campaign as its tabs share it: its data, what the results say, and the way to change it.

/** @import { Best, Campaign, Posterior, Run } from "../lib/types.js" */
import { call, isRefusal } from "../lib/api.js";
import { goalText } from "../lib/words.js";

/** @typedef {{posteriors: Posterior[], best: Best | null}} Findings */

const NAME_KEY = "dabs-name";
/** What a change to the campaign may rest on. Its tag also changes with every run, which is no conflict. */
const DEFINITION = /** @type {const} */ ([
  "name",
  "factors",
  "responses",
  "blocks",
  "budget",
  "strategy",
  "prior",
  "forbidden",
  "mixtures",
  "constraints",
  "fixed",
  "left_out",
  "archived",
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

  /** Refuses a change if the campaign has been changed elsewhere since it was shown. @param {object} change */
  async amend(change) {
    /** @type {Campaign} */
    const now = await call("GET", this.path);
    try {
      const tag = definitionOf(now) === definitionOf(this.campaign) ? now.etag : this.campaign.etag;
      this.campaign = await call("PATCH", this.path, { by: author.get(), ...change }, { "If-Match": tag });
      this.remarks.push(...(this.campaign.warnings ?? []));
      this.#findings = undefined;
    } catch (error) {
      if (!isRefusal(error, 412)) throw error;
      await this.refresh();
      throw new Error(
        "The campaign was changed elsewhere, so nothing was stored. The page now shows it as it is; check it, and save again.",
      );
    }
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
    const withGoal = posteriors.filter((_, index) => goalText(responses[index]));
    const canTell = withGoal.length > 0 && withGoal.every((posterior) => !posterior.too_early);
    return { posteriors, best: canTell ? await call("GET", `${this.path}/best`) : null };
  }
}

/** @param {Campaign} campaign */
function definitionOf(campaign) {
  return JSON.stringify(DEFINITION.map((key) => campaign[key]));
}
