// The pick list for a liquid handler, from the lab's stocks.

/** @import { Factor, Level, Schemas } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { download } from "../../lib/api.js";
import { button, dialog, field, input, labelled } from "../../lib/controls.js";
import { el, muted, row, table } from "../../lib/dom.js";
import { FieldError } from "../../lib/errors.js";
import { numberIn, optionalNumberIn } from "../../lib/typed.js";
import { isNumeric, levelsOf, own } from "../../lib/words.js";

/** A stock of a continuous factor, or of one label. @typedef {{factor: Factor, label?: Level, name: string}} Liquid */

/** @param {View} view @returns {Liquid[]} */
function liquidsOf({ campaign, openRuns }) {
  const set = campaign.factors.filter((factor) => !factor.measured);
  return set.flatMap((factor) => {
    if (isNumeric(factor)) return { factor, name: factor.name };
    const used = levelsOf(factor).filter((label) => openRuns.some((run) => own(run.settings, factor.name) === label));
    return used.map((label) => ({ factor, label, name: `${factor.name} ${label}` }));
  });
}

/** What is typed is kept for the campaign's later plates. @param {View} view */
export function transfersDialog(view) {
  const { id, name: title } = view.campaign;
  /** @param {string} name @param {string} [subject] */
  const kept = (name, subject = "") => {
    const key = `dabs-${name}-${id}-${subject}`;
    const control = input(name, localStorage.getItem(key));
    control.addEventListener("input", () => localStorage.setItem(key, control.value));
    return control;
  };
  const [volume, reserved, droplet, diluent] = ["well-volume-nl", "reserved-nl", "droplet-nl", "diluent"].map((name) =>
    kept(name),
  );
  droplet.placeholder = "2.5";
  const lines = liquidsOf(view).map((liquid) => ({
    ...liquid,
    amount: labelled(`Amount of ${liquid.name}`, kept("amount", liquid.name)),
    well: labelled(`Source well of ${liquid.name}`, kept("source-well", liquid.name)),
  }));

  const write = () => {
    const lacking = lines.find(({ amount, well }) => amount.value.trim() && !well.value.trim());
    if (lacking) throw new FieldError(lacking.well, `Give the source well of ${lacking.name}.`);
    const stocks = lines.filter(({ well }) => well.value.trim());
    lines.forEach((line) => line.well.closest("tr")?.setAttribute("data-path", `stocks[${stocks.indexOf(line)}]`));
    /** @type {Schemas["TransferRequest"]} */
    const request = {
      well_volume_nl: numberIn(volume, "The well's volume"),
      reserved_nl: optionalNumberIn(reserved, "The volume added by hand"),
      droplet_nl: optionalNumberIn(droplet, "The droplet"),
      diluent: diluent.value.trim() ? { source_well: diluent.value.trim() } : undefined,
      stocks: stocks.map(({ factor, label, name, amount, well }) => ({
        source_well: well.value.trim(),
        ...(label === undefined
          ? { factor: factor.name, concentration: numberIn(amount, `The stock of ${name}`) }
          : { when: { [factor.name]: label }, volume_nl: numberIn(amount, `The volume of ${name}`) }),
      })),
      not_dispensed: lines
        .filter((line) => !stocks.includes(line))
        .map(({ factor, label }) => (label === undefined ? factor.name : `${factor.name}:${label}`)),
    };
    return download(`${view.path}/transfers`, `${title} pick list.csv`, request);
  };
  const rows = lines.map(({ factor, label, name, amount, well }) => {
    const unit =
      label === undefined ? `Its concentration${factor.unit ? `, in ${factor.unit}` : ""}` : "nL in each well";
    return [name, [amount, el("small", {}, unit)], well];
  });
  const settingsOnly = () => download(`${view.path}/worklist.csv`, `${title} worklist.csv`);
  dialog(
    "Transfers for a liquid handler",
    "Download the pick list",
    write,
    muted("The list has the columns of an Echo pick list. Leave a row empty if that factor needs no liquid."),
    el(
      "div",
      { class: "fields" },
      field("Final volume of a well, in nL", volume),
      field("Source well of the diluent", diluent),
    ),
    table("The stocks", ["Stock", "Amount", "Source well"], rows, "editable stacks follow-up"),
    el("div", { class: "fields" }, field("Added by hand, in nL", reserved), field("One droplet, in nL", droplet)),
    row(button("Download only the wells and their settings", settingsOnly, { class: "small" })),
  );
}
