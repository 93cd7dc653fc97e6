// What the calculator says about a study. Text enters the page as text nodes, never as markup.

/**
 * @typedef {InstanceType<typeof Method.Designs>} Designs
 * @typedef {Record<string, (Node | string)[]>} Slots What goes into each named place on the page.
 */

/* global Figures, Keys, Method, Words */
/* exported Results */
const Results = (() => {
  const { EFFICACY, FUTILITY } = Method;

  /** @type {Record<Role, string>} */
  const ROLE_NAMES = {
    control: "Control, H1",
    treatment: "Treatment, H1",
    null: "Both arms, H0",
    null_control: "Control, H0",
    null_treatment: "Treatment, H0",
  };

  /**
   * @param {string} tag
   * @param {Record<string, string>} attributes
   * @param {(Node | string)[]} children
   */
  function element(tag, attributes, ...children) {
    const made = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.append(...children);
    return made;
  }

  /** @type {(text: string) => HTMLElement} */
  const heading = (text) => element("h2", {}, text);
  /** @type {(text: string) => HTMLElement} */
  const caption = (text) => element("p", { class: "bfcore-caption" }, text);

  /** @type {(headings: string[], rows: string[][]) => HTMLElement} */
  const table = (headings, rows) =>
    element(
      "table",
      {},
      element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text))),
      ...rows.map(([name, ...cells]) =>
        element(
          "tr",
          {},
          element("th", { scope: "row" }, name),
          ...cells.map((text) => element("td", {}, text)),
        ),
      ),
    );

  /** @type {(title: string, picture: SVGElement, legend: string[][]) => HTMLElement} */
  const figure = (title, picture, legend) =>
    element(
      "figure",
      {},
      element("figcaption", {}, title),
      picture,
      element("ul", {}, ...legend.map(([style, text]) => element("li", { class: style }, text))),
    );

  /**
   * Four decimals, unless they would make a possible event look impossible or certain.
   * @param {number} value
   */
  function chance(value) {
    if (value > 0 && value < 0.00005) return "< 0.0001";
    return value >= 0.99995 && value < 1 - 1e-12 ? "> 0.9999" : value.toFixed(4);
  }

  /** @type {(study: Study, target: Target) => string} */
  const bound = (study, target) => {
    const value = study[target];
    return value === null
      ? ""
      : `${target === "alpha" ? "at most" : "at least"} ${Number(value.toPrecision(10))}`;
  };

  /** @param {Study} study */
  function priors(study) {
    const panels = /** @type {const} */ (["design", "analysis"]).map((purpose) => {
      /** @type {[Role, Pair][]} */
      const used = Keys.rolesIn(study.test).map((role) => [role, study[`${purpose}_${role}`]]);
      const legend = used.map(([role, shapes]) => [
        role,
        `${ROLE_NAMES[role]}: Beta(${shapes.map((shape) => Number(shape.toPrecision(6))).join(", ")})`,
      ]);
      const picture = Figures.densities(
        used,
        `The densities of the ${purpose} priors in the list below.`,
      );
      return figure(purpose === "design" ? "Design priors" : "Analysis priors", picture, legend);
    });
    const truncation =
      "The priors are drawn as you gave them. A one-sided hypothesis keeps only the pairs of rates that it allows.";
    return [
      heading("The priors"),
      element("div", { class: "panels" }, ...panels),
      ...(study.test === "two-sided" ? [] : [caption(truncation)]),
    ];
  }

  /**
   * @param {Designs} designs
   * @param {Design} design
   */
  function characteristics(designs, design) {
    const [h0, h1] = [designs.course(design, designs.h0), designs.course(design, designs.h1)];
    /** @type {(target: Target, value: number) => string[]} */
    const row = (target, value) => [
      Words.targetNames(designs.study.k_f)[target],
      chance(value),
      bound(designs.study, target),
    ];
    return [
      table(
        ["Characteristic", "Value", "Target"],
        [
          row("power", h1.success),
          row("alpha", h0.success),
          row("ce_h0", h0.compelling),
          row("futility_h0", h0.stop),
          ["Expected patients under H0", h0.expectedN.toFixed(2), "least possible"],
          ["Expected patients under H1", h1.expectedN.toFixed(2), ""],
        ],
      ),
      caption(
        "These are averages over the design priors, and the expected sizes count both arms. " +
          "At particular rates the power can be much lower, and the type-I error higher.",
      ),
    ];
  }

  /**
   * @param {Designs} designs
   * @param {Design} design
   * @param {Pair | null} rates
   * @returns {Slots}
   */
  function atRates(designs, design, rates) {
    if (!rates)
      return {
        rates: [element("p", {}, "Enter a rate for each arm to see the power at those rates.")],
      };
    /** @type {Pair[]} */
    const truths = rates[0] === rates[1] ? [rates] : [rates, [rates[0], rates[0]]];
    const courses = truths.map((truth) => designs.course(design, Method.fixedRates(truth)));
    const names = truths.map((truth) =>
      truth.map((rate) => Number(rate.toPrecision(4))).join(" and "),
    );
    const gain = rates[1] - rates[0];
    const { test } = designs.study;
    const isPower = test === "two-sided" ? gain !== 0 : test === "less" ? gain < 0 : gain > 0;
    const power = [
      element("small", {}, isPower ? "power" : "false claim"),
      chance(courses[0].success),
    ];
    const details = [
      table(
        ["Control and treatment rates", ...names],
        [
          [
            `Chance of declaring ${Words.TESTS[designs.study.test].claim}`,
            ...courses.map((each) => chance(each.success)),
          ],
          ["Chance of an early stop", ...courses.map((each) => chance(each.stop))],
          ["Expected patients", ...courses.map((each) => each.expectedN.toFixed(2))],
        ],
      ),
      caption(
        "The first row is the power where the rates satisfy H1, and the type-I error where they satisfy H0.",
      ),
    ];
    return { power, rates: details };
  }

  /**
   * @param {Designs} designs
   * @param {Design} design
   * @param {Study["observed"]} observed
   * @returns {Slots}
   */
  function decisions(designs, { interim, final }, observed) {
    const declare = `Declare ${Words.TESTS[designs.study.test].claim}`;
    /** @type {{title: string, n: number, rest: string, parts: [string, number, string][]}[]} */
    const stages = [
      {
        title: "Interim look",
        n: interim,
        rest: "Continue",
        parts: [["futility", FUTILITY, "Stop for futility"]],
      },
      {
        title: "Final look",
        n: final,
        rest: "Inconclusive",
        parts: [
          ["efficacy", EFFICACY, declare],
          ["futility", FUTILITY, Words.evidence(designs.study.k_f)],
        ],
      },
    ];
    const panels = stages.map(({ title, n, rest, parts }) => {
      const coloured = Object.fromEntries(parts.map(([style, region]) => [style, region]));
      const description = `${title}: the decision for each pair of counts. A table below gives the same.`;
      const legend = [...parts.map(([style, , text]) => [style, text]), ["neither", rest]];
      const picked = observed?.every((arm) => arm[1] === n) ? observed.map(([y]) => y) : undefined;
      return figure(
        `${title}, ${n} per arm`,
        Figures.lattice(designs.regions(n), n, coloured, description, picked),
        legend,
      );
    });
    const tables = stages.map(({ n, parts }) => {
      /** @type {(control: number, region: number) => string} */
      const counts = (control, region) =>
        Figures.runs(designs.regions(n), n, control, region)
          .map(([first, last]) => (first === last ? first : `${first}–${last}`))
          .join(", ") || "none";
      const rows = Method.range(0, n).map((y) => [
        String(y),
        ...parts.map(([, region]) => counts(y, region)),
      ]);
      return [
        caption("Each entry gives the numbers of treatment responders that lead to the decision."),
        table(["Control responders", ...parts.map(([, , text]) => text)], rows),
      ];
    });
    return { lattices: panels, interim: tables[0], final: tables[1] };
  }

  /**
   * Return the changes to a study that are known to give it a design: more patients if that is
   * enough, and otherwise targets that the nearest design meets.
   * @param {Outcome} outcome
   * @returns {Record<string, string>}
   */
  function changes({ misses, enough }) {
    if (enough) return { n_max: String(enough) };
    return Object.fromEntries(
      misses.map(({ target, reached }) => {
        const met = (target === "alpha" ? Math.ceil : Math.floor)(reached * 1000) / 1000;
        return [target, met > 0 && met < 1 ? String(met) : "null"];
      }),
    );
  }

  /**
   * @param {Study} study
   * @param {Outcome} outcome
   * @returns {Slots}
   */
  function noDesign(study, { misses, isMostPowerful, enough }) {
    const missed = misses.map(({ target, reached }) => {
      // Give enough decimals that a narrow miss does not look like a hit.
      const digits = Method.range(4, 12).find(
        (d) => reached.toFixed(d) !== study[target]?.toFixed(d),
      );
      return [
        Words.targetNames(study.k_f)[target],
        reached.toFixed(digits ?? 13),
        bound(study, target),
      ];
    });
    const nearest = isMostPowerful
      ? `This is the most power that up to ${study.n_max} patients per arm allow, if your other targets are met.`
      : `Of the designs that end at ${study.n_max} per arm, the nearest misses these targets.`;
    const advice = enough
      ? `A limit of ${enough} per arm is enough. The study file below keeps your targets and raises n_max to ${enough}, so bfcore will find a design from it.`
      : `The calculator tried some sizes up to ${Method.LARGER_SIZES.at(-1)} per arm without success. ` +
        "The study file below therefore relaxes each missed target to what can be reached, so bfcore will find a design from it. " +
        "To keep your targets, change the thresholds or the priors, or let bfcore search with a higher n_max.";
    return {
      verdict: [
        `No design with ${study.n_min} to ${study.n_max} patients per arm meets the targets.`,
        isMostPowerful ? ` The most power is ${missed[0][1]}.` : "",
      ],
      summary: [
        element("p", {}, nearest),
        table(["Characteristic", "Value", "Target"], missed),
        element("p", {}, advice),
      ],
      priors: priors(study),
    };
  }

  /**
   * Return the answer in one sentence, and all that follows it.
   * @param {Study} study
   * @param {Designs} designs
   * @param {Outcome} outcome
   * @returns {Slots}
   */
  function report(study, designs, outcome) {
    const { design, misses, cutShort } = outcome;
    if (misses.length) return noDesign(study, outcome);
    const expected = designs.course(design, designs.h0).expectedN.toFixed(2);
    const plan =
      `Look once at ${design.interim} per arm, and stop for futility if BF01 is at least ${Words.threshold(study.k_f)}. ` +
      `Otherwise go on to ${design.final} per arm, or ${2 * design.final} patients in all.`;
    const limits = [
      design.interim === study.n_min &&
        study.n_min > 1 &&
        "The look is as early as you allow, and an earlier one might do better.",
      cutShort && `A design with more than ${study.n_max} per arm might expect fewer patients.`,
    ].filter(Boolean);
    const tried = study.observed && Words.counts(designs, design, study.observed);
    return {
      verdict: [
        "The optimal design is ",
        element("strong", {}, `${design.interim}→${design.final}`),
        ` per arm. Under H0 it expects ${expected} patients in all.`,
      ],
      summary: [element("p", {}, [plan, ...limits].join(" ")), ...characteristics(designs, design)],
      tried: tried
        ? [element("strong", {}, tried[0]), " ", tried[1]]
        : ["The Bayes factor and the decision appear here once both arms have a count."],
      ...decisions(designs, design, study.observed),
      ...atRates(designs, design, study.rates),
      priors: priors(study),
    };
  }

  return { ROLE_NAMES, changes, element, report };
})();
