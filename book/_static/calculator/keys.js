// A study as text: its keys, and how they are read from the address and written back to it or to a file.

/**
 * @typedef {Record<string, string>} Entries Each key's text. A pair is parted by a comma.
 * @typedef {[key: string, text: string]} Entry
 */

/* exported Keys */
const Keys = (() => {
  const MAX_SIZE = 200;
  const [MIN_SHAPE, MAX_SHAPE] = [0.001, 100000];
  const TESTS = ["greater", "two-sided", "less", "superiority"];
  /** @type {Role[]} */
  const ROLES = ["control", "treatment", "null", "null_control", "null_treatment"];
  const PRIORS = ["design", "analysis"].flatMap((purpose) =>
    ROLES.map((role) => `${purpose}_${role}`),
  );
  const PAIRS = [...PRIORS, "rates"];
  const OPTIONAL = ["title", "power", "alpha", "ce_h0", "futility_h0", "rates"];

  /** @type {Entries} The defaults of bfcore. An empty entry is its null. */
  const DEFAULTS = {
    title: "",
    test: "greater",
    k: "1/10",
    k_f: "3",
    ...Object.fromEntries(PRIORS.map((key) => [key, "1,1"])),
    power: "0.8",
    alpha: "0.025",
    ce_h0: "",
    futility_h0: "",
    n_min: "10",
    n_max: "200",
    rates: "",
  };
  const RIOCIGUAT = "design_control=1,3&design_treatment=3,1&ce_h0=0.6&rates=0.4,0.6";
  // Other keys of bfcore, at the one value for which the calculator is right.
  const ASSUMED = new URLSearchParams(
    "stages=2&allocation=1,1&grid=blocks&search=global&criterion=expected_n_h0&margin=0&p0=null" +
      "&stop_for_efficacy=false&binding_futility=true",
  );

  /** A bad entry. Its message follows the entry's name. */
  class EntryError extends Error {}

  /** @type {(holds: boolean, message: string) => void} */
  const demand = (holds, message) => {
    if (!holds) throw new EntryError(message);
  };

  /**
   * Read 0.1, 1e-1, 1/10 or 10%.
   * @param {string} text
   */
  function number(text) {
    const parts = text.trim().replace(/%$/, "").split("/");
    const areDecimals = parts.every((part) =>
      /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?$/i.test(part.trim()),
    );
    const value = Number(parts[0]) / Number(parts[1] ?? 1) / (text.trim().endsWith("%") ? 100 : 1);
    demand(
      areDecimals && parts.length < 3 && Number.isFinite(value),
      "needs a number such as 0.1, 1/10 or 10%.",
    );
    return value;
  }

  /** @type {(allows: (value: number) => boolean, message: string) => (text: string) => number} */
  const numberThat = (allows, message) => (text) => {
    demand(allows(number(text)), message);
    return number(text);
  };

  /** @type {(read: (text: string) => number) => (text: string) => number[]} */
  const pairOf = (read) => (text) => {
    demand(text.split(",").length === 2, "needs two numbers, with a point as the decimal mark.");
    return text.split(",").map(read);
  };

  const chance = numberThat(
    (x) => x > 0 && x < 1,
    "must lie strictly between 0 and 1, as 0.8 or 80% does.",
  );
  const size = numberThat(
    (n) => Number.isInteger(n) && n >= 1 && n <= MAX_SIZE,
    `must be a whole number from 1 to ${MAX_SIZE}. For a larger trial, give the study file to bfcore.`,
  );
  const shapes = pairOf(
    numberThat((x) => x >= MIN_SHAPE && x <= MAX_SHAPE, "needs shapes from 0.001 to 100,000."),
  );

  /** @type {Record<string, (text: string) => unknown>} */
  const READERS = {
    title: (text) => {
      demand(!/[\p{Cc}\p{Cs}\ufffe\uffff]/u.test(text), "holds a control character.");
      return text;
    },
    test: (text) => text,
    k: numberThat((k) => k > 0 && k < 1, "must lie between 0 and 1, as 1/10 does."),
    k_f: numberThat((k) => k > 1, "must exceed 1."),
    ...Object.fromEntries(PRIORS.map((key) => [key, shapes])),
    power: chance,
    alpha: chance,
    ce_h0: chance,
    futility_h0: chance,
    n_min: size,
    n_max: size,
    rates: pairOf(numberThat((p) => p >= 0 && p <= 1, "must be two numbers from 0 to 1.")),
  };

  /**
   * Return the study, or else what is wrong with each bad entry.
   * @param {Entries} entries
   * @returns {{study: Study | null, errors: Record<string, string>}}
   */
  function read(entries) {
    /** @type {Record<string, unknown>} */
    const values = {};
    /** @type {Record<string, string>} */
    const errors = {};
    for (const [key, text] of Object.entries(entries)) {
      try {
        values[key] = OPTIONAL.includes(key) && !text ? null : READERS[key](text);
      } catch (error) {
        if (!(error instanceof EntryError)) throw error;
        errors[key] = error.message;
      }
    }
    const study = /** @type {Study} */ (values);
    if (study.n_max <= study.n_min)
      errors.n_max = "must exceed the fewest, to leave room for two looks.";
    return { study: Object.keys(errors).length ? null : study, errors };
  }

  /**
   * Return the shapes of the Beta prior with this mean and this weight in patients, if there is one.
   * @param {string} mean
   * @param {string} weight
   */
  function shapesFrom(mean, weight) {
    try {
      const [centre, patients] = [chance(mean), numberThat((x) => x > 0, "")(weight)];
      return [centre, 1 - centre].map((share) =>
        String(Number((share * patients).toPrecision(12))),
      );
    } catch (error) {
      if (error instanceof EntryError) return null;
      throw error;
    }
  }

  /**
   * Return the mean and the weight that go with a prior's shapes; they are empty if those are bad.
   * @param {string} text
   */
  function meanAndWeight(text) {
    try {
      const [a, b] = shapes(text);
      const [mean, weight] = [
        Number((a / (a + b)).toPrecision(3)),
        Number((a + b).toPrecision(12)),
      ];
      const isFraction = mean !== a / weight && Number.isInteger(a) && Number.isInteger(b);
      return [isFraction ? `${a}/${weight}` : String(mean), String(weight)];
    } catch (error) {
      if (error instanceof EntryError) return ["", ""];
      throw error;
    }
  }

  /** @type {(test: string) => Role[]} */
  const rolesIn = (test) =>
    ROLES.filter((role) => (test === "superiority" ? role !== "null" : !role.startsWith("null_")));

  /**
   * Return an entry as the form holds it, or null if the form has no place for it.
   * @param {string} key
   * @param {string} text
   */
  function forForm(key, text) {
    if (!Object.hasOwn(DEFAULTS, key)) return null;
    if (key === "title") return text;
    if (key === "test") return TESTS.includes(text.toLowerCase()) ? text.toLowerCase() : null;
    if (OPTIONAL.includes(key) && /^(null)?$/.test(text)) return "";
    if (!PAIRS.includes(key)) return /^(auto|null)$|[[{,]/i.test(text) ? null : text;
    const pair = text.replace(/^(beta)?\s*[[(](.*)[\])]$/i, "$2");
    return /^[^{,]*,[^,]*$/.test(pair) ? pair.replace(/\s*,\s*/, ",") : null;
  }

  /**
   * Split an address's query into the entries that the calculator takes and those beyond it.
   * @param {string} query
   */
  function fromAddress(query) {
    const given = new URLSearchParams(query.length > 1 ? query : RIOCIGUAT);
    const entries = { ...DEFAULTS };
    /** @type {Entry[]} */
    const beyond = [];
    for (const [key, written] of given) {
      const text = written.replace(/\s+/g, " ").trim();
      const taken = given.getAll(key).length === 1 ? forForm(key, text) : null;
      if (taken !== null) entries[key] = taken;
      else if (ASSUMED.get(key) !== text) beyond.push([key, text]);
    }
    return { entries, beyond };
  }

  /** @type {(entries: Entries, beyond: Entry[], keep: (key: string) => boolean) => Entry[]} */
  const listed = (entries, beyond, keep) => [
    ...Object.entries(entries)
      .filter(([key]) => keep(key) && !beyond.some(([other]) => other === key))
      .map(
        ([key, text]) =>
          /** @type {Entry} */ ([key, OPTIONAL.includes(key) ? text || "null" : text]),
      ),
    ...beyond,
  ];

  /**
   * The query always names the test, since an empty one would stand for riociguat.
   * @param {Entries} entries
   * @param {Entry[]} beyond
   */
  function toAddress(entries, beyond) {
    const changed = listed(
      entries,
      beyond,
      (key) => key === "test" || entries[key] !== DEFAULTS[key],
    );
    return `?${new URLSearchParams(changed)}`.replaceAll("%2C", ",").replaceAll("%2F", "/");
  }

  /**
   * Write the study for bfcore. Anything but a simple word or number is quoted, so it stays text.
   * @param {Entries} entries
   * @param {Entry[]} beyond
   */
  function toFile(entries, beyond) {
    /** @type {(text: string) => string} */
    const scalar = (text) =>
      /^\w[\w./%-]*$/.test(text.trim()) ? text.trim() : JSON.stringify(text);
    /** @type {(entry: Entry) => string} */
    const line = ([key, text]) => {
      if (key === "title" || /^[[{]|^beta/i.test(text))
        return `${scalar(key)}: ${JSON.stringify(text)}\n`;
      const parts = text.split(",").map(scalar);
      return `${scalar(key)}: ${parts.length > 1 ? `[${parts.join(", ")}]` : parts[0]}\n`;
    };
    /** @type {(key: string) => boolean} */
    const matters = (key) =>
      entries[key] !== DEFAULTS[key] || !(PRIORS.includes(key) || !entries[key]);
    return listed(entries, beyond, matters).map(line).join("");
  }

  return {
    DEFAULTS,
    PRIORS,
    ROLES,
    fromAddress,
    meanAndWeight,
    read,
    rolesIn,
    shapesFrom,
    toAddress,
    toFile,
  };
})();
