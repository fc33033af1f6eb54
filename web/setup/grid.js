// An editable table that grows as it is filled, and takes rows pasted from a spreadsheet.

/** @import { Child, Children } from "../lib/dom.js" */
import { button } from "../lib/controls.js";
import { el, row, table, tableRow, unseen } from "../lib/dom.js";
import { onTablePaste } from "../lib/paste.js";

/**
 * @template Value
 * @typedef {object} Editor the fields of one factor or response
 * @property {HTMLInputElement} name
 * @property {Children[]} cells those that follow the name
 * @property {() => boolean} isBlank
 * @property {() => Value} read throws if what was typed is not clear
 * @property {(step?: number) => void} [suggest] shows the step that the server would choose
 */

/**
 * @template Draft, Value
 * @param {object} options
 * @param {string} options.noun
 * @param {string} options.key the list's name in a request
 * @param {Child[]} options.titles
 * @param {(Draft | undefined)[]} options.drafts the first rows
 * @param {(draft?: Draft) => Editor<Value>} options.editor
 * @param {(lines: string[]) => Draft[]} options.pasted
 */
export function grid({ noun, key, titles, drafts, editor, pasted }) {
  const allTitles = [...titles, unseen("Remove")];
  const frame = table(`The ${noun}s`, allTitles, [], `editable stacks ${noun}s`);
  const body = /** @type {HTMLElement} */ (frame.querySelector("tbody"));
  /** @type {Map<Element, Editor<Value>>} */
  const editors = new Map();
  const changed = () => frame.dispatchEvent(new Event("input", { bubbles: true }));

  /** @param {Draft} [draft] */
  const newRow = (draft) => {
    const fields = editor(draft);
    const remove = () => {
      line.remove();
      more.focus();
      changed();
    };
    const cross = button("×", remove, { class: "quiet", "aria-label": `Remove this ${noun}` });
    /** @type {HTMLElement} */
    const line = tableRow(allTitles, [fields.name, ...fields.cells, cross]);
    editors.set(line, fields);
    onTablePaste(fields.name, (lines) => {
      const rows = pasted(lines.filter((text) => text.trim())).map(newRow);
      line.before(...rows);
      editors.get(rows[rows.length - 1])?.name.focus();
      for (const other of [...body.children]) if (editors.get(other)?.isBlank()) other.remove();
      changed();
    });
    return line;
  };
  const addRow = () => editors.get(body.appendChild(newRow()))?.name.focus();
  const more = button(`Add a ${noun}`, addRow, { id: `add-${noun}` });
  body.append(...drafts.map(newRow));

  // Enter goes to the next row, where it would otherwise send a half-filled form.
  body.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !(event.target instanceof HTMLInputElement)) return;
    event.preventDefault();
    const next = event.target.closest("tr")?.nextElementSibling;
    if (next) editors.get(next)?.name.focus();
    else addRow();
  });

  const lines = () => [...body.querySelectorAll("tr")].filter((line) => editors.has(line));
  const filled = () =>
    lines()
      .flatMap((line) => editors.get(line) ?? [])
      .filter((one) => !one.isBlank());
  const read = () => {
    // A refusal names a row by its place among those that were sent.
    lines().forEach((line) => delete line.dataset.path);
    filled().forEach(({ name }, place) => name.closest("tr")?.setAttribute("data-path", `${key}[${place}]`));
    return filled().map((fields) => fields.read());
  };
  /** @param {Draft} draft */
  const add = (draft) => body.insertBefore(newRow(draft), lines().find((line) => editors.get(line)?.isBlank()) ?? null);
  return { element: el("div", {}, frame, row(more)), rows: () => lines().length, filled, read, add };
}
