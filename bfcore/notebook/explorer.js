/** @typedef {{verdict: string, note: string, values: string[], bars: number[]}} Setting */
for (const explorer of document.querySelectorAll(".bfcore-explorer:not([data-ready])")) {
  explorer.setAttribute("data-ready", "");
  /** @param {string} selector */
  const part = (selector) => /** @type {HTMLElement} */ (explorer.querySelector(selector));
  /** @type {{stops: string[][], cells: Setting[]}} */
  const { stops, cells } = JSON.parse(part("script").textContent);
  const sliders = explorer.querySelectorAll("input");

  const show = () => {
    let index = 0; // cells are in row-major order: the last slider varies fastest
    sliders.forEach((slider, i) => {
      const stop = stops[i][slider.valueAsNumber];
      slider.setAttribute("aria-valuetext", stop);
      /** @type {Element} */ (slider.previousElementSibling).textContent = stop;
      index = index * stops[i].length + slider.valueAsNumber;
    });
    const { verdict, note, values, bars } = cells[index];
    part(".bfcore-verdict").textContent = verdict;
    part(".bfcore-note").textContent = note;
    part("dl").hidden = values.length === 0;
    explorer.querySelectorAll("dd").forEach((entry, i) => {
      entry.textContent = values[i] ?? "";
      entry.parentElement?.style.setProperty("--bar", `${bars[i] ?? 0}%`);
    });
  };

  sliders.forEach((slider) => (slider.disabled = false));
  explorer.addEventListener("input", show);
  show();
}
