// Plates: choosing one, its map, and results pasted as its grid.

/** @import { Run, Schemas } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { attempt, field, input, select } from "../../lib/controls.js";
import { el, muted, table, unseen } from "../../lib/dom.js";
import { onTablePaste } from "../../lib/paste.js";
import { counted } from "../../lib/words.js";

/** @typedef {{run: Run, results: HTMLInputElement[]}} Entry */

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
  control.addEventListener("input", () => {
    localStorage.setItem(key, control.value);
    if (control.value) onChoice(Number(control.value));
  });
  const read = () => {
    const [rows, columns] = SIZES[control.selectedIndex - 1] ?? [];
    return rows && { rows, columns };
  };
  return { field: field("Plate", control), read };
}

/**
 * Each well's cell. Without row letters and column numbers the grid must be the whole plate, or it could be shifted.
 * @param {string[]} lines @param {Schemas["Plate"]} plate @returns {Map<string, string>}
 */
function cellsByWell(lines, plate) {
  const rows = lines.map((line) => line.split("\t").map((cell) => cell.trim()));
  const isLettered = (/** @type {string[][]} */ some) => some.every(([first]) => /^A?[A-Z]$/i.test(first));
  const hasNumbers = rows.length > 1 && !isLettered(rows) && isLettered(rows.slice(1));
  const numbers = hasNumbers ? rows.shift()?.slice(1).map(Number) : undefined;
  const letters = isLettered(rows) ? rows.map((cells) => cells.shift()?.toUpperCase()) : undefined;
  const width = Math.max(...rows.map((cells) => cells.length));
  if (
    (!letters && rows.length !== plate.rows) ||
    (numbers ? !numbers.slice(0, width).every((one) => one > 0) || numbers.length < width : width !== plate.columns)
  ) {
    throw new Error(
      `The paste has ${counted(rows.length, "row")} of ${width}, and the plate ${plate.rows} of ${plate.columns}, so nothing was taken. Paste the whole plate, or include its row letters and column numbers.`,
    );
  }
  const wells = rows.flatMap((cells, row) =>
    cells.map(
      (cell, column) =>
        /** @type {const} */ ([`${letters?.[row] ?? rowName(row)}${numbers?.[column] ?? column + 1}`, cell]),
    ),
  );
  return new Map(wells.filter(([, cell]) => cell));
}

/** @param {View} view @param {Entry[]} entries those of one plate @param {Schemas["Plate"]} plate */
function onePlate({ campaign }, entries, plate) {
  const name = Object.entries(entries[0].run.blocks).flat().join(" ") || "the plate";
  const numbers = Array.from({ length: plate.columns }, (_, column) => String(column + 1));
  const rows = Array.from({ length: plate.rows }, (_, row) => [
    rowName(row),
    ...numbers.map((column) => String(entries.find(({ run }) => run.well === rowName(row) + column)?.run.number ?? "")),
  ]);
  const outcome = el("p", { role: "status", class: "muted" });
  const targets = campaign.responses.map((response, index) => {
    const target = input("grid", "", { placeholder: "Paste here" });
    /** @param {string[]} lines */
    const take = (lines) => {
      const cells = cellsByWell(lines, plate);
      const taken = entries.filter(({ run }) => cells.has(run.well ?? ""));
      for (const { run, results } of taken) {
        results[index].value = cells.get(run.well ?? "") ?? "";
        results[index].dispatchEvent(new Event("input", { bubbles: true }));
      }
      const others =
        cells.size > taken.length
          ? ` Left out: ${counted(cells.size - taken.length, "well")} without an open run.`
          : "";
      outcome.textContent = `${response.name} is filled in for ${counted(taken.length, "run")}. Check it below, and save.${others}`;
    };
    onTablePaste(target, (lines) => attempt(target, () => take(lines)));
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

/** A map for each plate that has open runs. @param {View} view @param {Entry[]} entries */
export function plateMaps(view, entries) {
  /** @type {Map<string, Entry[]>} */
  const plates = new Map();
  for (const entry of entries.filter(({ run }) => run.well)) {
    const key = JSON.stringify([entry.run.blocks, entry.run.client]);
    plates.set(key, [...(plates.get(key) ?? []), entry]);
  }
  return [...plates.values()].map((some) => some[0].run.plate && onePlate(view, some, some[0].run.plate));
}
