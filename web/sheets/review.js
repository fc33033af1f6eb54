// Shows how a file would be read, and reads it again whenever the user says otherwise. Nothing is stored until `send`.

/** @import { Campaign, Factor, Schemas } from "../lib/types.js" */
/** @import { Column, Use } from "./columns.js" */
import { Refusal, call, isRefusal } from "../lib/api.js";
import { field, select } from "../lib/controls.js";
import { card, el, fill, folded, notice, row, table } from "../lib/dom.js";
import { errorBox } from "../lib/errors.js";
import { counted } from "../lib/words.js";
import { columnTable } from "./columns.js";
import { sheetOptions } from "./options.js";
import { columnSetter, withRemedies } from "./remedies.js";
import { asksForResults, resultsQuestion } from "./results.js";

/** The API takes a list as one line of CSV. @param {string[]} entries */
export function listOption(entries) {
  return entries.map((entry) => `"${entry.replaceAll('"', '""')}"`).join(",");
}

/**
 * @param {File} file
 * @param {string} route
 * @param {Campaign | null} campaign the one that the runs go into, if it exists
 * @param {(found: any) => void} show gets the dry run's answer, or null if the file is refused
 */
export function sheetReview(file, route, campaign, show) {
  const options = sheetOptions(campaign !== null);
  /** @type {Map<number, Use>} */
  const stated = new Map();
  /** @type {Column[]} */
  let columns = [];
  /** @type {number[]} */
  let foundCovariates = [];
  let worksheet = "";
  let latest = 0;
  let isAccepted = false;
  const remarks = el("div", { "aria-live": "polite" });
  const layout = el("div");
  const more = folded("If the file can be read in two ways", options.element);
  const element = card("How the file is read", remarks, layout, more);

  /** @param {Record<string, string>} extra @param {Record<string, string>} [headers] */
  const post = (extra, headers) => {
    /** @param {"role" | "name" | "kind"} key */
    const entries = (key) =>
      listOption([...stated].flatMap(([number, use]) => (use[key] ? `#${number}:${use[key]}` : [])));
    const query = options.read();
    const covariates = [...stated].flatMap(([number, use]) => (use.measured ? `#${number}` : []));
    const isAnySet = [...stated.values()].some((use) => use.measured === false);
    // Naming one covariate names them all, so those that the server found go along.
    const found = foundCovariates.filter((number) => !stated.has(number)).map((number) => `#${number}`);
    const measured = covariates.length > 0 || isAnySet ? listOption([...covariates, ...found]) || "none" : "";
    const all = {
      worksheet,
      measured,
      roles: entries("role"),
      names: entries("name"),
      kinds: entries("kind"),
      ...extra,
    };
    for (const [key, value] of Object.entries(all)) if (value) query.set(key, value);
    return call("POST", `${route}?${query}`, file, headers);
  };

  /** @param {string[]} names @param {string | null} current */
  const worksheetChooser = (names, current) => {
    const choices = [["", "Choose…"], ...names.map((name) => [name, name])];
    const control = select("worksheet", choices, current ?? worksheet);
    control.addEventListener("change", () => {
      worksheet = control.value;
      stated.clear();
    });
    return row(field("Worksheet", control));
  };

  /** @param {Record<string, any>} answer a dry run's or a refusal's */
  const showLayout = (answer) => {
    const focused = document.activeElement?.getAttribute("name");
    // A refusal may know of no columns, and the user needs them to take a choice back.
    if (answer.columns?.length || stated.size === 0) columns = answer.columns ?? [];
    const isCovariate = (/** @type {Column} */ column) =>
      answer.campaign.factors.some((/** @type {Factor} */ one) => one.measured && one.name === column.name);
    if (answer.campaign) foundCovariates = columns.filter(isCovariate).map(({ number }) => number);
    fill(
      layout,
      answer.worksheets?.length > 1 && worksheetChooser(answer.worksheets, answer.worksheet),
      columns.length > 0 && columnTable(columns, campaign, answer.campaign, stated),
      answer.not_stored?.length > 0 && unusedRows(answer.not_stored),
    );
    [...layout.querySelectorAll("select")].find((control) => control.name === focused)?.focus();
  };

  /** @param {{cause: string, remedies: Schemas["Remedy"][]}} trouble */
  const explained = ({ cause, remedies }) => {
    const ofColumns = columnSetter(columns, stated);
    return withRemedies(cause, remedies, (...choice) => options.setter(...choice) ?? ofColumns(...choice), check);
  };

  /** @param {unknown} error */
  const refusalBox = (error) => {
    if (!(error instanceof Refusal && error.problem.cause) || error.remedies.length > 0) return errorBox(error);
    const { cause, remedies } = error.problem;
    return el("div", { class: "error", role: "alert" }, el("strong", {}, "Error: "), explained({ cause, remedies }));
  };

  /** @returns {Promise<void>} */
  const check = async () => {
    const mine = ++latest;
    isAccepted = false;
    try {
      const found = await post({ dry_run: "true", changes: campaign ? "keep" : "" });
      if (mine !== latest) return;
      isAccepted = true;
      showLayout(found);
      fill(
        remarks,
        found.warning_details.map((/** @type {Schemas["Notice"]} */ warning) => notice(explained(warning))),
      );
      show(found);
    } catch (error) {
      if (mine !== latest) return;
      if (isRefusal(error, 401) && !element.isConnected) throw error;
      if (error instanceof Refusal) showLayout(error.problem);
      const isQuestion = asksForResults(error);
      fill(remarks, isQuestion ? resultsQuestion(columns, stated, check) : refusalBox(error));
      more.open ||= !isQuestion;
      show(null);
    }
  };
  element.addEventListener("change", check);

  return {
    element,
    check,
    /** How an option names the column of a factor or response. @param {string} name */
    columnOf: (name) => {
      const column = columns.find((one) => one.name === name);
      return column && `#${column.number}`;
    },
    /** @param {Record<string, string>} extra @param {Record<string, string>} [headers] */
    send: (extra, headers) => {
      if (!isAccepted) throw new Error("The file is being read again. Look at the outcome, and then go on.");
      return post(extra, headers);
    },
  };
}

/** @param {{row: number, run: number | null, reason: string}[]} unused */
function unusedRows(unused) {
  const rows = unused.map((one) => [String(one.row), String(one.run ?? ""), one.reason]);
  const label = `${counted(unused.length, "row")} that would add nothing`;
  return folded(label, table(label, ["Row", "Run", "Why"], rows));
}
