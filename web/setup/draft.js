// A half-filled form, kept in this tab until its campaign is created.

/** @import { Ties } from "./ties.js" */

/** @typedef {{factors: number, responses: number, ties: Ties, earlier: {id: string, name: string}[], values: (string | boolean)[]}} Draft the numbers count rows */

/** The offered campaigns come and go, so they have no fixed place. @param {HTMLElement} form */
function controlsOf(form) {
  return /** @type {HTMLInputElement[]} */ ([...form.querySelectorAll("input:not(.offered *), select")]);
}

/** @param {string} source tells an empty form from the copy of a campaign */
export function draftStore(source) {
  const key = `dabs-form-${source}`;
  /** @type {Draft | null} */
  const saved = JSON.parse(sessionStorage.getItem(key) ?? "null");
  return {
    saved,
    /** @param {HTMLElement} form @param {Omit<Draft, "values">} shape */
    keep(form, shape) {
      const values = controlsOf(form).map((control) => (control.type === "checkbox" ? control.checked : control.value));
      try {
        sessionStorage.setItem(key, JSON.stringify({ ...shape, values }));
      } catch {
        // A long list of candidates may not fit, and an older draft must then not come back in this one's place.
        sessionStorage.removeItem(key);
      }
    },
    /** Only what differs is typed again, so that what the form guessed stays a guess. @param {HTMLElement} form */
    restore(form) {
      const controls = controlsOf(form);
      if (saved?.values.length !== controls.length) return;
      // A choice, such as labels for numbers, changes what is guessed for the fields before it; so twice.
      for (const [index, control] of [...controls.entries(), ...controls.entries()]) {
        const value = saved.values[index];
        if (typeof value === "boolean") control.checked = value;
        else if (control.value !== value) {
          control.value = value;
          for (const kind of ["input", "change"]) control.dispatchEvent(new Event(kind));
        }
      }
    },
    forget: () => sessionStorage.removeItem(key),
  };
}
