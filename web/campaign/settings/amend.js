// A dialog that changes the campaign, with a reason for the history.

/** @import { Children } from "../../lib/dom.js" */
/** @import { View } from "../view.js" */
import { dialog, field, input } from "../../lib/controls.js";

/** @param {View} view @param {string} title @param {() => object | Promise<object>} read the change @param {...Children} fields */
export function amendDialog(view, title, read, ...fields) {
  const reason = input("reason");
  const save = async () => {
    await view.amend({ ...(await read()), reason: reason.value.trim() });
    await view.refresh();
  };
  dialog(
    title,
    "Save change",
    save,
    ...fields,
    field("Why you change it", reason, "For the history; you may leave it empty."),
  );
}

/** @param {string} name @param {string} typed */
export function renaming(name, typed) {
  return typed.trim() === name ? {} : { rename: { [name]: typed.trim() } };
}
