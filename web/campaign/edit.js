// The one way to edit what is stored. Only what the user changed is sent, on top of what others have changed meanwhile.

/** @import { Children } from "../lib/dom.js" */
/** @import { Campaign } from "../lib/types.js" */
/** @import { View } from "./view.js" */
import { dialog, either, field, input } from "../lib/controls.js";
import { el } from "../lib/dom.js";
import { own } from "../lib/words.js";

/**
 * @template Values
 * @typedef {object} Editor fields that start with what is stored
 * @property {Children} elements
 * @property {() => Values} read throws if what was typed is not clear
 * @property {() => void} [begin] types what the user has typed elsewhere already
 * @property {() => Promise<unknown>} [check] asks about what is doubtful
 */

/** @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Control */

/** The entries of `now` that `before` lacks or has otherwise. @template {object} Values @param {Values} now @param {Record<string, any>} before */
export function changedParts(now, before) {
  const differs = (/** @type {[string, unknown]} */ [key, value]) =>
    JSON.stringify(value) !== JSON.stringify(own(before, key));
  return /** @type {Partial<Values>} */ (Object.fromEntries(Object.entries(now).filter(differs)));
}

/**
 * Each field's controls, by the name of the first and its place among those of that name. Controls that make one value
 * together, such as a goal and its target, stand in an element with `data-together`.
 * @param {HTMLElement} element
 */
function fieldsIn(element) {
  const all = /** @type {Control[]} */ ([...element.querySelectorAll("input, select, textarea")]);
  const key = (/** @type {Control} */ control) =>
    `${control.name} ${all.filter(({ name }) => name === control.name).indexOf(control)}`;
  const fields = Map.groupBy(all, (control) => control.closest("[data-together]") ?? control).values();
  return new Map([...fields].map((controls) => [key(controls[0]), controls]));
}

/** @param {Control} control @returns {control is HTMLInputElement} */
function isBox(control) {
  return control.type === "checkbox";
}

/** What a field holds, as the user sees it. @param {Control[]} controls */
function shown(controls) {
  /** @param {Control} control */
  const text = (control) => {
    if (control instanceof HTMLSelectElement) return control.selectedOptions[0]?.text ?? "";
    return isBox(control) ? (control.checked ? "yes" : "no") : control.value.trim();
  };
  return controls.flatMap((control) => (control.hidden ? [] : text(control))).join(" ");
}

/** @param {Control[]} sources @param {Control[]} targets */
function copy(sources, targets) {
  targets.forEach((to, place) => {
    const from = sources[place];
    if (isBox(from) && isBox(to)) to.checked = from.checked;
    else to.value = from.value;
    for (const kind of ["input", "change"]) to.dispatchEvent(new Event(kind));
  });
}

/** @param {Control} control */
function labelOf(control) {
  const words = [...(control.closest("label")?.childNodes ?? [])].find((node) => node instanceof Text);
  return control.ariaLabel ?? words?.textContent ?? "";
}

/** Asks which of two people's values is right. @param {string} label @param {string} mine @param {string} theirs */
export function prefersMine(label, mine, theirs) {
  const [wanted, now] = [mine, theirs].map((value) => (value ? `“${value}”` : "nothing"));
  const text = `${label}: someone else has just changed it to ${now}, and you have ${wanted}.`;
  return either("Which value is right?", text, `Store ${wanted}`, `Keep ${now}`);
}

function reasonField() {
  const control = input("reason");
  const element = field("Why you change it", control, "This is for the history, and you may leave it empty.");
  return { element, read: () => control.value.trim() };
}

/**
 * @template {object} Values
 * @param {View} view @param {string} title
 * @param {(view: View) => Editor<Values>} build is called again at each save, with what is stored by then
 * @param {(edit: {changed: Partial<Values>, stored: Values, latest: View, reason: string}) => Promise<unknown>} store
 * @param {...Children} further fields that are no part of what is edited
 */
export function editDialog(view, title, build, store, ...further) {
  const editor = build(view);
  const element = el("div", {}, editor.elements);
  const fields = fieldsIn(element);
  const started = new Map([...fields].map(([key, controls]) => [key, shown(controls)]));
  const reason = reasonField();
  editor.begin?.();

  /** @param {View} latest */
  const merge = async (latest) => {
    const fresh = build(latest);
    const stored = fresh.read();
    for (const [key, theirs] of fieldsIn(el("div", {}, fresh.elements))) {
      const mine = fields.get(key);
      if (!mine || shown(mine) === started.get(key)) continue;
      const isConflict = ![started.get(key), shown(mine)].includes(shown(theirs));
      const isKept = !isConflict || (await prefersMine(labelOf(mine[0]), shown(mine), shown(theirs)));
      started.set(key, shown(theirs));
      if (isKept) copy(mine, theirs);
      else copy(theirs, mine);
    }
    await store({ changed: changedParts(fresh.read(), stored), stored, latest, reason: reason.read() });
  };
  const save = async () => {
    editor.read();
    await editor.check?.();
    await view.write(merge);
    await view.refresh();
  };
  dialog(title, "Save change", save, element, reason.element, ...further);
}

/**
 * An edit of the campaign's definition.
 * @template {object} Values
 * @param {View} view @param {string} title @param {(campaign: Campaign) => Editor<Values>} build
 * @param {(changed: Partial<Values>, stored: Values) => object} [toAmendment]
 */
export function definitionDialog(view, title, build, toAmendment = (changed) => changed) {
  editDialog(
    view,
    title,
    ({ campaign }) => build(campaign),
    ({ changed, stored, latest, reason }) => latest.patch({ ...toAmendment(changed, stored), reason }),
  );
}

/**
 * A change that starts from empty fields, such as a new factor.
 * @param {View} view @param {string} title @param {...Children} fields
 * @param {(campaign: Campaign) => object | Promise<object>} read gives the change of the campaign as it is by then
 */
export function additionDialog(view, title, read, ...fields) {
  const reason = reasonField();
  const save = async () => {
    await view.amend(async (campaign) => ({ ...(await read(campaign)), reason: reason.read() }));
    await view.refresh();
  };
  dialog(title, "Save change", save, ...fields, reason.element);
}

/**
 * A change of one factor or response, whose keys the API takes by its name.
 * @param {string} name as it is stored @param {{name?: string} & Record<string, unknown>} changed
 */
export function byName(name, { name: called = name, ...keys }) {
  const named = Object.entries(keys).map(([key, value]) => [key, { [called]: value ?? null }]);
  return { ...(called !== name && { rename: { [name]: called } }), ...Object.fromEntries(named) };
}
