// A file's warnings and errors, with a button for each remedy that needs nothing filled in.

/** @import { Schemas } from "../lib/types.js" */
/** @import { Column, Use } from "./columns.js" */
import { button } from "../lib/controls.js";
import { row } from "../lib/dom.js";
import { inPageWords } from "../lib/plain.js";
import { inChoices } from "./options.js";

/** @typedef {(option: string, value: string) => (() => unknown) | undefined} Setter */

/** @param {string} text */
function capitalised(text) {
  return text[0].toUpperCase() + text.slice(1);
}

/** Makes the choices about one column. @param {Column[]} columns @param {Map<number, Use>} stated @returns {Setter} */
export function columnSetter(columns, stated) {
  return (option, value) => {
    const names = (/** @type {Column} */ { number, title }) => [`#${number}`, title, JSON.stringify(title)];
    const parts = columns.flatMap((column) =>
      names(column).flatMap((name) =>
        `${value}:`.startsWith(`${name}:`) ? { column, rest: value.slice(name.length + 1) } : [],
      ),
    );
    if (parts.length === 0) return undefined;
    const [{ column, rest }] = parts;
    /** @type {Record<string, Use>} */
    const uses = { ignore: { role: "ignored" }, roles: { role: rest }, kinds: { role: column.role, kind: rest } };
    return Object.hasOwn(uses, option) ? () => stated.set(column.number, uses[option]) : undefined;
  };
}

/** @param {string} cause @param {Schemas["Remedy"][]} remedies @param {Setter} setter @param {() => unknown} readAgain */
export function withRemedies(cause, remedies, setter, readAgain) {
  const [buttons, others] = /** @type {[HTMLElement[], string[]]} */ ([[], []]);
  for (const remedy of remedies) {
    const set = remedy.kind === "option" && setter(remedy.option, remedy.value);
    if (set) {
      // A purpose may begin with what the user can do in the file, and only its last alternative is the button's.
      const alternatives = remedy.purpose.split(", or ");
      const words = (alternatives.pop() ?? "").replace(/^if (.*), say so$/, "$1");
      buttons.push(button(capitalised(words), () => (set(), readAgain()), { class: "small" }));
      others.push(...alternatives);
    } else if (remedy.kind === "option" || !remedy.advice.includes("PATCH")) others.push(inChoices(remedy));
  }
  const advice = others.length > 0 ? `${cause.endsWith(".") ? "" : "."} ${capitalised(others.join(", or "))}.` : "";
  return [inPageWords(cause + advice), buttons.length > 0 && row(buttons)];
}
