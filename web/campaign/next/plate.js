// Plates: choosing one, its map, and results pasted as its grid.

/** @import { Schemas } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
/** @import { Entry } from "./pasting.js" */
import { field, input, select } from "../../lib/controls.js";
import { el, muted, table, unseen } from "../../lib/dom.js";
import { takePaste } from "./pasting.js";

const SIZES = [
  [2, 3],
  [3, 4],
  [4, 6],
  [6, 8],
  [8, 12],
  [16, 24],
];
const LETTERS = 26;

/** @param {number} row from 0 */
function rowName(row) {
  return (row < LETTERS ? "" : "A") + String.fromCharCode(65 + (row % LETTERS));
}

/** The choice is kept for the campaign's later batches. @param {View} view @param {(wells: number) => void} onChoice */
export function plateChooser({ campaign }, onChoice) {
  const key = `dabs-plate-${campaign.id}`;
  const options = SIZES.map(([rows, columns]) => [String(rows * columns), `${rows * columns} wells`]);
  const control = select("plate", [["", "None"], ...options], localStorage.getItem(key) ?? "");
  control.addEventListener("change", () => {
    localStorage.setItem(key, control.value);
    if (control.value) onChoice(Number(control.value));
  });
  const read = () => {
    const [rows, columns] = SIZES[control.selectedIndex - 1] ?? [];
    return rows && { rows, columns };
  };
  return { field: field("Plate", control), read };
}

/** @param {View} view @param {Entry[]} entries those of one plate @param {Schemas["Plate"]} plate */
function onePlate(view, entries, plate) {
  const name = `plate ${entries[0].run.plate_label}`;
  const numbers = Array.from({ length: plate.columns }, (_, column) => String(column + 1));
  const rows = Array.from({ length: plate.rows }, (_, row) => [
    rowName(row),
    ...numbers.map((column) => String(entries.find(({ run }) => run.well === rowName(row) + column)?.run.number ?? "")),
  ]);
  const outcome = el("div", { role: "status", class: "muted" });
  const runs = entries.map(({ run }) => run.number);
  const awaited = view.campaign.responses.filter((_, index) => entries.some(({ results }) => !results[index].disabled));
  const targets = awaited.map((response) => {
    const target = input("grid", "", { placeholder: "Paste here" });
    takePaste(view, entries, outcome, target, { runs, name: response.name, layout: "plate" });
    return field(`The reader's grid of ${response.name}`, target);
  });
  return el(
    "div",
    { class: "plate" },
    muted(`The run in each well of ${name}`),
    table(`Map of ${name}`, [unseen("Row"), ...numbers], rows, "plate-map"),
    el("div", { class: "fields" }, targets),
    outcome,
  );
}

/** A map for each plate that has some of these runs. @param {View} view @param {Entry[]} entries */
export function plateMaps(view, entries) {
  /** @type {Map<string, Entry[]>} */
  const plates = new Map();
  for (const entry of entries.filter(({ run }) => run.well)) {
    const key = entry.run.plate_label ?? "";
    plates.set(key, [...(plates.get(key) ?? []), entry]);
  }
  return [...plates.values()].map((some) => some[0].run.plate && onePlate(view, some, some[0].run.plate));
}
