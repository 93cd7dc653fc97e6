for (const explorer of document.querySelectorAll(".bfcore-explorer:not([data-ready])")) {
  explorer.dataset.ready = "";
  const { stops, cells } = JSON.parse(explorer.querySelector("script").textContent);
  const sliders = explorer.querySelectorAll("input");

  const show = () => {
    let index = 0; // cells are in row-major order: the last slider varies fastest
    sliders.forEach((slider, i) => {
      const stop = stops[i][slider.valueAsNumber];
      slider.setAttribute("aria-valuetext", stop);
      slider.previousElementSibling.textContent = stop;
      index = index * stops[i].length + slider.valueAsNumber;
    });
    const { verdict, note, values, bars } = cells[index];
    explorer.querySelector(".bfcore-verdict").textContent = verdict;
    explorer.querySelector(".bfcore-note").textContent = note;
    explorer.querySelector("dl").hidden = values.length === 0;
    explorer.querySelectorAll("dd").forEach((entry, i) => {
      entry.textContent = values[i] ?? "";
      entry.parentElement.style.setProperty("--bar", `${bars[i] ?? 0}%`);
    });
  };

  sliders.forEach((slider) => (slider.disabled = false));
  explorer.addEventListener("input", show);
  show();
}
