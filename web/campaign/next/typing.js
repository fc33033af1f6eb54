// Getting results into the fields of open runs: by the Enter key, and by pasting.

import { attempt, question } from "../../lib/controls.js";
import { onTablePaste } from "../../lib/paste.js";
import { counted, listed } from "../../lib/words.js";

/** Enter goes on to the next empty field, and saves only once none is left. @param {HTMLInputElement[]} controls */
export function enterMovesOn(controls) {
  controls.forEach((control, place) =>
    control.addEventListener("keydown", (event) => {
      const others = [...controls.slice(place + 1), ...controls.slice(0, place)];
      const next = event.key === "Enter" && others.find(({ value }) => !value.trim());
      if (!next) return;
      event.preventDefault();
      next.focus();
    }),
  );
}

/**
 * Cells from a spreadsheet fill the fields downward and to the right, if all of them fit. They may have a heading, and
 * the runs' numbers in their first column.
 * @param {HTMLInputElement[][]} grid @param {number[]} numbers of the rows' runs @param {string[]} names of the columns
 */
export function takePastes(grid, numbers, names) {
  /** @param {string} cell */
  const columnNamed = (cell) => names.findIndex((name) => name.toLowerCase() === cell.replace(/ \(.*\)$/, ""));
  /** @param {number} top @param {number} left @param {string[]} lines */
  const paste = async (top, left, lines) => {
    const rows = lines.map((line) => line.split("\t").map((cell) => cell.trim()));
    const first = rows[0].map((cell) => cell.toLowerCase());
    const saysRun = /^run[ _]?(no\.?|number)?$/.test(first[0]);
    const heading = saysRun || first.some((cell) => columnNamed(cell) >= 0) ? first : undefined;
    if (heading) rows.shift();
    const named = rows.map(([cell]) => numbers.indexOf(Number(cell.replace(/^run /i, ""))));
    const couldBeRuns = rows.every((cells) => cells.length > 1) && new Set([-1, ...named]).size > rows.length;
    if (saysRun && !couldBeRuns) throw new Error("The pasted run numbers are not those of open runs, each once.");
    const hasRuns = saysRun || (couldBeRuns && !heading);
    if (hasRuns && !saysRun) {
      const doubt = `The first pasted column has ${listed(rows.map(([cell]) => cell))}, like the open runs. If these are results, go back and paste that column by itself.`;
      await question("Are these run numbers?", doubt, "They are run numbers");
    }
    const cells = rows.flatMap((texts, down) =>
      texts.slice(Number(hasRuns)).map((text, across) => {
        const column = heading ? columnNamed(heading[across + Number(hasRuns)] ?? "") : left + across;
        return { text, control: grid[hasRuns ? named[down] : top + down]?.[column] };
      }),
    );
    if (cells.some(({ control }) => !control)) {
      const where = heading ? `under the titles ${listed(names)}` : "from this field on";
      throw new Error(`The ${counted(cells.length, "pasted cell")} do not fit ${where}, so none was taken.`);
    }
    for (const { text, control } of cells) {
      control.value = text;
      control.dispatchEvent(new Event("input", { bubbles: true }));
    }
  };
  grid.forEach((controls, top) =>
    controls.forEach((control, left) =>
      onTablePaste(control, (lines) => attempt(control, () => paste(top, left, lines))),
    ),
  );
}
