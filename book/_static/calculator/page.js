// The form, and what happens when it changes: read it, search, show the answer, update the address.

/* global Keys, Method, Results */
(() => {
  const TYPING_PAUSE = 250; // milliseconds without a key press before a search starts
  const SLICE = 25; // milliseconds of searching before the browser gets a turn
  const { element, ROLE_NAMES, TARGET_NAMES } = Results;

  // These templates hold only constants. What the address gives goes into the boxes as values.
  /** @type {(key: string) => string} */
  const message = (key) => `<p class="message" id="message-${key}"></p>`;

  /** @type {(key: string, label: string, hint?: string) => string} */
  const single = (key, label, hint = "") => `
    <div class="entry single" data-key="${key}" data-name="${label}">
      <label><span>${label}${hint && ` <small>${hint}</small>`}</span>
        <input name="${key}" aria-describedby="message-${key}"></label>${message(key)}
    </div>`;

  /** @type {(key: string, name: string, title: string, labels: string[]) => string} */
  const several = (key, name, title, labels) => `
    <div class="entry several" data-key="${key}" data-name="${name}" role="group" aria-label="${name}">
      <span>${title}</span>
      ${labels.map((label) => `<label><small>${label}</small><input aria-describedby="message-${key}"></label>`).join("")}
      ${message(key)}
    </div>`;

  /** @type {(purpose: string) => string} */
  const priors = (purpose) =>
    Keys.ROLES.map((role) => {
      const name = `The ${purpose} prior (${ROLE_NAMES[role]})`;
      return several(`${purpose}_${role}`, name, ROLE_NAMES[role], ["a", "b", "mean", "weight"]);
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
        <p>The page gives the power at these true rates. They do not change the design.</p>
        ${several("rates", "The rates", "Response rates", ["control", "treatment"])}
      </fieldset>
      <fieldset><legend>Analysis priors</legend>
        <p>These go into the Bayes factor. Beta(1, 1) is flat.</p>
        ${priors("analysis")}
      </fieldset>
      <fieldset><legend>For the link and the file</legend>${single("title", "Title")}</fieldset>
    </form>
    <p class="verdict" role="status"></p>
    <div class="answer">
      <progress aria-label="Final sizes searched" hidden></progress>
      <div class="report"></div>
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

  /** @type {Entry[]} What the address asks for that the calculator cannot do. */
  let beyond = [];
  /** @type {Set<string>} The priors whose mean and weight, as last typed, give no shapes. */
  const badMeans = new Set();
  /** @type {{asked: string, designs: Designs, outcome: Outcome} | undefined} */
  let lastSearch;
  let edits = 0; // a search gives up when this moves on

  /**
   * A pair is in the first two boxes of its row.
   * @param {string} key
   */
  function textOf(key) {
    const texts = boxesOf(key)
      .slice(0, 2)
      .map((box) => box.value.replace(/\s+/g, " ").trim());
    return texts.some(Boolean) ? texts.join(",") : "";
  }

  /**
   * Keep a prior's shapes in step with its mean and weight, whichever was edited.
   * @param {string} key
   * @param {EventTarget | null} edited
   */
  function link(key, edited) {
    const [a, b, mean, weight] = boxesOf(key);
    badMeans.delete(key);
    if (edited !== mean && edited !== weight)
      return fill([mean, weight], Keys.meanAndWeight(textOf(key)));
    const shapes = Keys.shapesFrom(mean.value, weight.value);
    if (!shapes) badMeans.add(key);
    fill([a, b], shapes ?? ["", ""]);
  }

  /**
   * Put each error beside its entry. A prior that the test does not use shows only if it was set.
   * @param {Entries} entries
   * @param {Record<string, string>} errors
   */
  function annotate(entries, errors) {
    for (const key of Object.keys(entries)) {
      const isUnused =
        Keys.PRIORS.includes(key) &&
        !Keys.rolesIn(entries.test).some((role) => key.replace(/^[a-z]+_/, "") === role);
      const row = rowOf(key);
      row.hidden =
        isUnused && entries[key] === Keys.DEFAULTS[key] && !row.contains(document.activeElement);
      find(".message", row).textContent =
        errors[key] ?? (isUnused ? "This test does not use this prior." : "");
      for (const box of boxesOf(key)) box.setAttribute("aria-invalid", String(key in errors));
    }
  }

  /** @type {(state: string, verdict: (Node | string)[], body: Node[]) => void} */
  const show = (state, verdict, body) => {
    root.dataset.state = state;
    progress.hidden = true;
    find(".verdict").replaceChildren(...verdict);
    find(".report").replaceChildren(...body);
  };

  function showBeyond() {
    const button = element("button", { type: "button" }, "Calculate without these entries");
    button.addEventListener("click", () => {
      beyond = [];
      boxesOf(Keys.PRIORS[0])[0].focus();
      update(0);
    });
    const explanation =
      "Each entry below is misspelt, repeated, or beyond the calculator's scope. " +
      "The study file keeps them all, and bfcore will use them or say what is wrong.";
    const names = [...new Set(beyond.map(([key]) => key))];
    const items = beyond.map(([key, text]) =>
      element("li", {}, element("code", {}, `${key}=${text}`)),
    );
    show(
      "beyond",
      [`The calculator cannot use what the address gives for ${names.join(", ")}.`],
      [element("p", {}, explanation), element("ul", {}, ...items), button],
    );
  }

  /** @type {(milliseconds: number) => Promise<void>} */
  const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

  /**
   * Search in short slices, so that the page keeps answering. Return nothing if the form changes.
   * @param {Study} study
   */
  async function searched(study) {
    const [edit, asked] = [edits, JSON.stringify({ ...study, rates: null })];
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

  /** @param {number} delay */
  async function update(delay) {
    const edit = ++edits;
    root.dataset.state = "searching";
    await pause(delay);
    if (edit !== edits) return;

    const entries = Object.fromEntries(Object.keys(Keys.DEFAULTS).map((key) => [key, textOf(key)]));
    const [address, file] = [Keys.toAddress(entries, beyond), Keys.toFile(entries, beyond)];
    if (edit > 1) history.replaceState(null, "", address);
    find("a.link").setAttribute("href", address);
    find("a[download]").setAttribute(
      "href",
      `data:text/yaml;charset=utf-8,${encodeURIComponent(file)}`,
    );
    find("pre").textContent = file;

    const { study, errors } = Keys.read(entries);
    for (const key of badMeans)
      errors[key] = "needs a mean strictly between 0 and 1, and a positive weight.";
    for (const key of Object.keys(errors))
      errors[key] = `${rowOf(key).dataset.name} ${errors[key]}`;
    annotate(entries, errors);
    if (beyond.length) return showBeyond();
    if (!study) return show("bad", [Object.values(errors).join(" ")], []);

    const found = await searched(study);
    if (!found || edit !== edits) return;
    const { verdict, body } = Results.report(study, found.designs, found.outcome);
    const title = entries.title ? [element("span", { class: "title" }, entries.title), " "] : [];
    show(found.outcome.misses.length ? "infeasible" : "found", [...title, ...verdict], body);
  }

  const opened = Keys.fromAddress(location.search);
  beyond = opened.beyond;
  for (const [key, text] of Object.entries(opened.entries)) {
    fill(boxesOf(key), boxesOf(key).length > 1 ? text.split(",") : [text]);
    if (Keys.PRIORS.includes(key)) link(key, null);
    rowOf(key).addEventListener("input", (event) => {
      if (Keys.PRIORS.includes(key)) link(key, event.target);
      beyond = beyond.filter(([other]) => other !== key); // the edit takes that entry's place
      update(TYPING_PAUSE);
    });
  }
  update(0);
})();
