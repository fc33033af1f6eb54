// What the user can say about a file that could be read in more than one way.

/** @import { Schemas } from "../lib/types.js" */
import { field, input, select } from "../lib/controls.js";
import { row } from "../lib/dom.js";

const AS_SHOWN = ["", "As the file shows"];

/** Each field's label, and its choices as they go into the query. @type {Record<string, string[][]>} */
const CHOICES = {
  "Decimal mark": [AS_SHOWN, ["decimal=point", "Point: 1.5"], ["decimal=comma", "Comma: 1,5"]],
  Encoding: [
    AS_SHOWN,
    ["encoding=windows-1252", "Western European"],
    ["encoding=windows-1250", "Central European"],
    ["encoding=windows-1251", "Cyrillic"],
    ["encoding=macintosh", "Mac Roman"],
    ["encoding=gbk", "Chinese, simplified"],
    ["encoding=big5", "Chinese, traditional"],
    ["encoding=shift_jis", "Japanese"],
    ["encoding=euc-kr", "Korean"],
    ["encoding=utf-8", "UTF-8"],
    ["encoding=utf-16le", "UTF-16"],
  ],
  "Levels are written as": [
    AS_SHOWN,
    ["levels=real", "Real values"],
    ["levels=coded", "Codes: -1 and 1"],
    ["levels=zero-one", "Codes: 0 and 1"],
    ["levels=numbered", "Codes: 1, 2, 3"],
  ],
  "Several columns of one result, or rows of one run": [
    AS_SHOWN,
    ["repeats=readings", "Readings of one run"],
    ["repeats=runs", "Separate runs"],
  ],
  "Rows with the same settings": [
    ["", "Each is a run"],
    ["duplicates=average", "Average them"],
  ],
  "Rows without a result": [
    ["", "As usual"],
    ["open_runs=true", "Keep as open runs"],
    ["open_runs=false", "Skip them"],
  ],
};

const FOR_UPLOADS = {
  "Rows that equal stored runs": [
    AS_SHOWN,
    ["resent=true", "They are the stored runs"],
    ["resent=false", "They are further runs"],
    ["replicates=true", "The whole file is new"],
  ],
};

/** Where the page has the API's other options. @type {Record<string, string>} */
const PLACES = { worksheet: "Worksheet", rows: "Rows of the runs", codings: "Levels are written as" };

/** Where on the page the user can do what a remedy says. @param {Schemas["Remedy"]} remedy */
export function inChoices(remedy) {
  if (remedy.kind === "request") return remedy.advice;
  const choices = Object.entries({ ...CHOICES, ...FOR_UPLOADS });
  const [label] = choices.find(([, all]) => all.some(([query]) => query.startsWith(`${remedy.option}=`))) ?? [];
  return `${remedy.purpose} with “${label ?? PLACES[remedy.option] ?? "Use as"}” below`;
}

/** @param {boolean} isUpload whether the runs go into a campaign that exists */
export function sheetOptions(isUpload) {
  const choices = Object.entries({ ...CHOICES, ...(isUpload ? FOR_UPLOADS : {}) });
  const controls = choices.map(([, answers]) => select(answers[1][0].split("=")[0], answers));
  const rows = input("rows", "", { placeholder: "5-20", size: 8 });
  const read = () => {
    const query = new URLSearchParams(controls.flatMap((control) => control.value || []).join("&"));
    if (rows.value.trim()) query.set("rows", rows.value.trim());
    return query;
  };
  const fields = controls.map((control, index) => field(choices[index][0], control));
  /** What makes this choice, if the page has it. @param {string} option @param {string} value */
  const setter = (option, value) => {
    if (option === "rows" && /^\d+-\d+$/.test(value)) return () => (rows.value = value);
    const control = controls.find(({ options }) => [...options].some((one) => one.value === `${option}=${value}`));
    return control && (() => (control.value = `${option}=${value}`));
  };
  return { element: row(fields, field(PLACES.rows, rows)), read, setter };
}
