// The Enter key in the fields of open runs.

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
