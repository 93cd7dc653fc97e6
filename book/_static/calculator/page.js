// The form, and what happens when it changes: read it, search, show the answer, update the address.

/* global Figures, Keys, Method, Results, Words */
(() => {
  const TYPING_PAUSE = 250; // milliseconds without a key press before a search starts
  const SLICE = 25; // milliseconds of searching before the browser gets a turn
  const { element, ROLE_NAMES } = Results;
  const TARGET_NAMES = Words.targetNames(Infinity);

  // These templates hold only constants. What the address gives goes into the boxes as values.
  /** @type {(key: string) => string} */
  const message = (key) => `<p class="message" id="message-${key}"></p>`;

  /** @type {(key: string, label: string, hint?: string) => string} */
  const single = (key, label, hint = "") => `
    <div class="entry single" data-key="${key}">
      <label><span><span class="name">${label}</span> <small>${hint}</small></span>
        <input name="${key}" aria-describedby="message-${key}"></label>${message(key)}
    </div>`;

  /** @type {(key: string, name: string, labels: string[], before?: string, after?: string) => string} */
  const several = (key, name, labels, before = "", after = "") => `
    <div class="entry several" data-key="${key}" role="group" aria-label="${name}">
      ${before}
      ${labels.map((label) => `<label><small>${label}</small><input aria-describedby="message-${key}"></label>`).join("")}
      ${after}${message(key)}
    </div>`;

  /** @type {(purpose: string) => string} */
  const priors = (purpose) =>
    Keys.ROLES.map((role) => {
      const name = `The ${purpose} prior (${ROLE_NAMES[role]})`;
      return several(
        `${purpose}_${role}`,
        name,
        ["a", "b", "mean", "weight"],
        `<span>${ROLE_NAMES[role]}</span>`,
      );
    }).join("");

  const root = /** @type {HTMLElement} */ (document.getElementById("bfcore-calculator"));
  root.innerHTML = `
    <form autocomplete="off" autocapitalize="off" spellcheck="false" aria-label="The study">
      <fieldset><legend>Design priors</legend>
        <p>What you expect of the rates. Give the shapes of Beta(a, b), or its mean and its weight in patients.</p>
        ${priors("design")}
      </fieldset>
      <fieldset><legend>Test and thresholds</legend>
        <div class="entry" data-key="test">
          <label><span>With control rate p<sub>1</sub> and treatment rate p<sub>2</sub>, test</span>
          <select name="test">
            <option value="greater">greater: p₁ = p₂ against p₂ &gt; p₁</option>
            <option value="two-sided">two-sided: p₁ = p₂ against p₂ ≠ p₁</option>
            <option value="less">less: p₁ = p₂ against p₂ &lt; p₁</option>
            <option value="superiority">superiority: p₂ ≤ p₁ against p₂ &gt; p₁</option>
          </select></label>${message("test")}
        </div>
        ${single("k", "Threshold k", "H1 is declared if BF01 &lt; k")}
        ${single("k_f", "Threshold k_f", "the trial stops if BF01 ≥ k_f")}
      </fieldset>
      <fieldset><legend>Targets</legend>
        <p>Leave a target empty to switch it off.</p>
        ${single("power", TARGET_NAMES.power, "at least")}
        ${single("alpha", TARGET_NAMES.alpha, "at most")}
        ${single("ce_h0", TARGET_NAMES.ce_h0, "at least")}
        ${single("futility_h0", TARGET_NAMES.futility_h0, "at least")}
        ${single("n_min", "Fewest patients per arm", "at the interim look")}
        ${single("n_max", "Most patients per arm", "up to 200")}
      </fieldset>
      <fieldset><legend>Your rates</legend>
        <p>The page gives the power at these true response rates. They do not change the design.</p>
        ${several("rates", "The rates", ["control", "treatment"], "", '<div data-slot="power" aria-live="polite"></div>')}
      </fieldset>
      <fieldset><legend>Analysis priors</legend>
        <p>These go into the Bayes factor. Beta(1, 1) is flat.</p>
        ${priors("analysis")}
      </fieldset>
      <fieldset><legend>For the link and the file</legend>${single("title", "Title")}</fieldset>
    </form>
    <p class="verdict" data-slot="verdict" role="status"></p>
    <div class="answer">
      <progress aria-label="Final sizes searched" hidden></progress>
      <div class="report">
        <div data-slot="summary"></div>
        <div class="with-design" hidden>
          <section>
            <h2>Try some counts</h2>
            <p>Type the responders in each arm, or pick a square of a lattice.</p>
            ${several("observed", "The responders", ["control", "treatment"], "", '<label class="look"><small>look</small><select aria-label="look"></select></label>')}
            <p class="tried" data-slot="tried" aria-live="polite"></p>
            <div class="panels" data-slot="lattices"></div>
          </section>
          <details><summary>Interim look as a table</summary><div data-slot="interim"></div></details>
          <details><summary>Final look as a table</summary><div data-slot="final"></div></details>
          <h2>At your rates</h2>
          <div data-slot="rates"></div>
        </div>
        <div data-slot="priors"></div>
      </div>
      <h2>The study file</h2>
      <pre tabindex="0"></pre>
      <a class="bfcore-download" download="study.yaml">Download study.yaml</a>
      <a class="bfcore-download link">Link to this study</a>
    </div>`;

  /** @type {(selector: string, within?: Element) => HTMLElement} */
  const find = (selector, within = root) =>
    /** @type {HTMLElement} */ (within.querySelector(selector));
  /** @type {(key: string) => HTMLElement} */
  const rowOf = (key) => find(`[data-key="${key}"]`);
  /** @type {(key: string) => HTMLInputElement[]} */
  const boxesOf = (key) => [
    .../** @type {NodeListOf<HTMLInputElement>} */ (rowOf(key).querySelectorAll("input, select")),
  ];
  /** @type {(boxes: HTMLInputElement[], texts: string[]) => void} */
  const fill = (boxes, texts) => texts.forEach((text, place) => (boxes[place].value = text));
  const progress = /** @type {HTMLProgressElement} */ (find("progress"));
  const look = /** @type {HTMLSelectElement} */ (find(".look select"));

  /** @type {Entry[]} What the address asks for that the calculator cannot do. */
  let beyond = [];
  /** @type {{asked: string, designs: Designs, outcome: Outcome} | undefined} */
  let lastSearch;
  let edits = 0; // a search gives up when this moves on
  let followed = ""; // the query that the form last read or wrote

  /** @param {string} key */
  function typedIn(key) {
    const texts = boxesOf(key).map((box) => box.value.replace(/\s+/g, " ").trim());
    return key === "title" || key === "observed" ? texts : texts.map(Keys.withPoints);
  }

  /** @param {string} key */
  function entryOf(key) {
    const texts = typedIn(key);
    const pair = texts.slice(0, 2);
    if (key === "observed" && pair.some(Boolean))
      return look.value.split(",").map((patients, arm) => `${pair[arm]}/${patients}`);
    const hasBadMean = Keys.PRIORS.includes(key) && !pair.some(Boolean) && texts.some(Boolean);
    return hasBadMean ? texts : pair;
  }

  /**
   * Offer the looks of a design. Counts keep their numbers of patients when the design changes.
   * @param {number[]} sizes
   * @param {string[]} observed
   */
  function offerLooks(sizes, observed) {
    const chosen = look.selectedIndex === 1 ? 1 : 0;
    const options = sizes.map(
      (n, i) => new Option(`${i ? "Final" : "Interim"}, ${n} per arm`, `${n},${n}`),
    );
    const [n1, n2] = observed.map((arm) => Keys.splitCounts(arm)[1]);
    if (n1 && !options.some(({ value }) => value === `${n1},${n2}`))
      options.push(
        new Option(n1 === n2 ? `${n1} per arm` : `${n1} and ${n2} patients`, `${n1},${n2}`),
      );
    look.replaceChildren(...options);
    look.value = n1 ? `${n1},${n2}` : options[chosen]?.value;
  }

  /** @param {string[]} observed */
  function fillCounts(observed) {
    fill(
      boxesOf("observed"),
      observed.map((arm) => Keys.splitCounts(arm)[0]),
    );
    if (observed.some(Boolean)) offerLooks([], observed);
  }

  /**
   * Keep a prior's shapes in step with its mean and weight, whichever was edited.
   * @param {string} key
   * @param {EventTarget | null} edited
   */
  function link(key, edited) {
    const [[a, b, mean, weight], texts] = [boxesOf(key), typedIn(key)];
    if (edited === mean || edited === weight) fill([a, b], Keys.shapesFrom(texts.slice(2)));
    else fill([mean, weight], Keys.meanAndWeight(texts));
  }

  /**
   * Put each error beside its entry, and return the errors as sentences.
   * A prior that the test does not use shows only if it was set.
   * @param {Entries} entries
   * @param {Record<string, string>} errors
   */
  function annotate(entries, errors) {
    /** @type {Record<string, string>} */
    const said = {};
    for (const key of Object.keys(entries)) {
      const [row, isUnused] = [rowOf(key), Keys.isUnused(key, entries)];
      // A count that is still to be typed is no mistake.
      const isWaiting = key === "observed" && typedIn(key).includes("");
      if (key in errors && !isWaiting)
        said[key] =
          `${row.getAttribute("aria-label") ?? find(".name", row).textContent} ${errors[key]}`;
      row.hidden =
        isUnused && Keys.isDefault(key, entries) && !row.contains(document.activeElement);
      find(".message", row).textContent =
        `${isUnused ? "This test does not use this prior. " : ""}${said[key] ?? ""}`;
      for (const box of boxesOf(key)) {
        box.setAttribute("aria-invalid", String(key in said));
        box.parentElement?.style.setProperty("--length", String(box.value.length));
      }
    }
    return said;
  }

  /**
   * Only the slots are replaced, so the reader's focus and open tables outlast an edit.
   * @param {string} state
   * @param {Slots} slots
   */
  function show(state, slots) {
    root.dataset.state = state;
    progress.hidden = true;
    find(".with-design").hidden = state !== "found";
    for (const slot of root.querySelectorAll("[data-slot]"))
      slot.replaceChildren(...(slots[slot.getAttribute("data-slot") ?? ""] ?? []));
  }

  /** @param {string} file */
  function offerFile(file) {
    find("pre").textContent = file;
    find("a[download]").setAttribute(
      "href",
      `data:text/yaml;charset=utf-8,${encodeURIComponent(file)}`,
    );
  }

  /** @param {Entry[]} obstacles */
  function showBeyond(obstacles) {
    const button = element("button", { type: "button" }, "Calculate without these entries");
    button.addEventListener("click", () => {
      beyond = [];
      boxesOf(Keys.PRIORS[0])[0].focus();
      update(0);
    });
    const explanation =
      "Each entry below is misspelt, repeated, or beyond the calculator's scope. " +
      "The study file keeps them all, and bfcore will use them or say what is wrong.";
    const names = [...new Set(obstacles.map(([key]) => key))];
    const items = obstacles.map(([key, text]) =>
      element("li", {}, element("code", {}, `${key}=${text}`)),
    );
    show("beyond", {
      verdict: [`The calculator cannot use what the address gives for ${names.join(", ")}.`],
      summary: [element("p", {}, explanation), element("ul", {}, ...items), button],
    });
  }

  /** @type {(milliseconds: number) => Promise<void>} */
  const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

  /**
   * Search in short slices, so that the page keeps answering. Return nothing if the form changes.
   * @param {Study} study
   */
  async function searched(study) {
    const [edit, asked] = [edits, JSON.stringify({ ...study, rates: null, observed: null })];
    if (lastSearch?.asked === asked) return lastSearch;
    const designs = new Method.Designs(study);
    const steps = Method.search(designs);
    for (let sliceEnd = performance.now() + SLICE; edit === edits;) {
      const step = steps.next();
      if (step.done) return (lastSearch = { asked, designs, outcome: step.value });
      if (performance.now() > sliceEnd) {
        if (progress.hidden) find(".verdict").replaceChildren("Searching for the optimal design…");
        progress.hidden = false;
        progress.value = step.value / study.n_max;
        await pause(0);
        sliceEnd = performance.now() + SLICE;
      }
    }
    return undefined;
  }

  /**
   * @param {number} delay
   * @param {boolean} isEdit The address stays as it was given until the reader changes something.
   */
  async function update(delay, isEdit = true) {
    const edit = ++edits;
    root.dataset.state = "searching";
    await pause(delay);
    if (edit !== edits) return;

    const entries = Object.fromEntries(
      Object.keys(Keys.DEFAULTS).map((key) => [key, entryOf(key)]),
    );
    const address = Keys.toAddress(entries, beyond);
    if (isEdit) history.replaceState(null, "", address);
    followed = location.search;
    find("a.link").setAttribute("href", address);
    const obstacles = beyond.filter(([key]) => !Keys.isUnused(key, entries));
    offerFile(Keys.toFile(entries, obstacles));

    const { study, errors, spare } = Keys.read(entries);
    find(".name", rowOf("ce_h0")).textContent = Words.targetNames(
      Keys.number(entries.k_f[0]),
    ).ce_h0;
    const said = annotate(entries, errors);
    if (obstacles.length) return showBeyond(obstacles);
    if (!study) {
      const reasons = Object.keys(said).filter((key) => !spare.includes(key));
      return show("bad", { verdict: [reasons.map((key) => said[key]).join(" ")] });
    }

    const found = await searched(study);
    if (!found || edit !== edits) return;
    const { design, misses } = found.outcome;
    const slots = Results.report(study, found.designs, found.outcome);
    if (entries.title[0])
      slots.verdict.unshift(element("span", { class: "title" }, entries.title[0]), " ");
    offerFile(Keys.toFile(entries, [], Results.changes(found.outcome)));
    offerLooks([design.interim, design.final], entries.observed);
    show(misses.length ? "infeasible" : "found", slots);
  }

  function readAddress() {
    followed = location.search;
    const opened = Keys.fromAddress(followed);
    beyond = opened.beyond;
    for (const [key, texts] of Object.entries(opened.entries)) {
      if (key === "observed") fillCounts(texts);
      else fill(boxesOf(key), texts);
      if (Keys.PRIORS.includes(key) && texts.length === 2) link(key, null);
    }
    update(0, false);
  }

  for (const key of Object.keys(Keys.DEFAULTS)) {
    rowOf(key).addEventListener("input", (event) => {
      if (Keys.PRIORS.includes(key)) link(key, event.target);
      beyond = beyond.filter(([other]) => other !== key); // the edit takes that entry's place
      update(TYPING_PAUSE);
    });
  }
  for (const box of boxesOf("observed").slice(0, 2)) box.inputMode = "numeric";
  find('[data-slot="lattices"]').addEventListener("click", (event) => {
    const observed = Figures.countsAt(event);
    if (!observed) return;
    fillCounts(observed);
    update(0);
  });
  // Back and Forward can change the address without loading the page again.
  addEventListener("popstate", () => location.search !== followed && readAddress());
  // Safari empties the form as it brings the page back from its cache.
  addEventListener("pageshow", (event) => event.persisted && setTimeout(readAddress));
  readAddress();
})();
