// The Enter key in the fields of results.

/**
 * Enter goes on to the next empty field, and saves only once none is left.
 * @param {HTMLInputElement[]} controls @param {HTMLInputElement[]} [optional] fields that may stay empty, such as notes
 */
export function enterMovesOn(controls, optional = []) {
  [...controls, ...optional].forEach((control, place) =>
    control.addEventListener("keydown", (event) => {
      const others = [...controls.slice(place + 1), ...controls.slice(0, place)];
      const next = event.key === "Enter" && others.find(({ value }) => !value.trim());
      if (!next) return;
      event.preventDefault();
      next.focus();
    }),
  );
}
