// A study as text: its keys, and how they are read from the address and written back to it or to a file.

/**
 * @typedef {Record<string, string[]>} Entries The text in each key's boxes. A prior has its two
 *   shapes, and after them its mean and weight if those are bad.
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
  const PAIRS = [...PRIORS, "rates", "observed"];
  const OPTIONAL = ["title", "power", "alpha", "ce_h0", "futility_h0", "rates", "observed"];

  /** @type {Entries} The defaults of bfcore. An empty entry is its null. */
  const DEFAULTS = {
    title: [""],
    test: ["greater"],
    k: ["1/10"],
    k_f: ["3"],
    ...Object.fromEntries(PRIORS.map((key) => [key, ["1", "1"]])),
    power: ["0.8"],
    alpha: ["0.025"],
    ce_h0: [""],
    futility_h0: [""],
    n_min: ["10"],
    n_max: ["200"],
    rates: ["", ""],
    observed: ["", ""],
  };
  const RIOCIGUAT = "design_control=1,3&design_treatment=3,1&ce_h0=0.6&rates=0.4,0.6";
  // Other keys of bfcore, at the one value for which the calculator is right.
  const ASSUMED = new URLSearchParams(
    "stages=2&allocation=1,1&grid=blocks&search=global&criterion=expected_n_h0&margin=0&p0=null" +
      "&stop_for_efficacy=false&binding_futility=true",
  );
  // What mail programs, social media and the book's search add to a link.
  const NOT_OF_THE_STUDY = /^(utm_\w+|\w+clid|mc_[ce]id|igshid|_ga|_gl|ref|highlight)$/i;
  const THOUSANDS = /(^|\/)\s*[1-9]\d{0,2},\d{3}\s*($|[/%])/;

  /** A bad entry. Its message follows the entry's name. */
  class EntryError extends Error {}

  /** @type {(holds: boolean, message: string) => void} */
  const demand = (holds, message) => {
    if (!holds) throw new EntryError(message);
  };

  /**
   * Turn decimal commas into points. As in bfcore, 1,500 is ambiguous, and so it stays unreadable.
   * @param {string} text
   */
  function withPoints(text) {
    const pointed = text.replaceAll(",", ".");
    return THOUSANDS.test(text) || Number.isNaN(number(pointed)) ? text : pointed;
  }

  /**
   * Read 0.1, 1e-1, 1/10 or 10%. Anything else is NaN.
   * @param {string} text
   */
  function number(text) {
    const parts = text.replace(/%$/, "").split("/");
    const areDecimals = parts.every((part) =>
      /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?$/i.test(part.trim()),
    );
    const value = Number(parts[0]) / Number(parts[1] ?? 1) / (text.endsWith("%") ? 100 : 1);
    return areDecimals && parts.length < 3 && Number.isFinite(value) ? value : NaN;
  }

  /** @type {(allows: (value: number) => boolean, message: string) => (text: string) => number} */
  const numberThat = (allows, message) => (text) => {
    const value = number(text);
    const doubt = ` The comma in ${text} is ambiguous, so use a decimal point or leave it out.`;
    demand(allows(value), THOUSANDS.test(text) ? message + doubt : message);
    return value;
  };

  /** @type {(examples: string) => (text: string) => number} */
  const chance = (examples) =>
    numberThat((x) => x > 0 && x < 1, `must lie strictly between 0 and 1, such as ${examples}.`);
  /** @type {(examples: string) => (text: string) => number} */
  const size = (examples) =>
    numberThat(
      (n) => Number.isInteger(n) && n >= 1 && n <= MAX_SIZE,
      `must be a whole number from 1 to ${MAX_SIZE}, such as ${examples}. ` +
        "For a larger trial, give the study file to bfcore.",
    );
  const shape = numberThat(
    (x) => x >= MIN_SHAPE && x <= MAX_SHAPE,
    `needs shapes from ${MIN_SHAPE} to ${MAX_SHAPE}, such as 1 or 2.5.`,
  );
  const mean = numberThat(
    (x) => x > 0 && x < 1,
    "needs a mean strictly between 0 and 1, such as 0.25, 1/4 or 25%.",
  );
  const weight = numberThat((x) => x > 0, "needs a positive weight, such as 4 or 12.5.");

  /**
   * Split an arm's counts, such as 4/10, into the responders and the patients.
   * @param {string} text
   */
  const splitCounts = (text) => /^(.*)\/([1-9]\d{0,5})$/.exec(text)?.slice(1) ?? ["", ""];

  /** @type {Record<string, (text: string) => unknown>} Each reads one box of its key. */
  const READERS = {
    title: (text) => {
      demand(!/[\p{Cc}\p{Cs}\ufffe\uffff]/u.test(text), "holds a control character.");
      return text;
    },
    test: (text) => text,
    k: chance("1/10 or 0.05"),
    k_f: numberThat((k) => k > 1, "must be a number above 1, such as 3 or 10."),
    ...Object.fromEntries(PRIORS.map((key) => [key, shape])),
    power: chance("0.8 or 80%"),
    alpha: chance("0.025 or 5%"),
    ce_h0: chance("0.6 or 60%"),
    futility_h0: chance("0.5 or 50%"),
    n_min: size("5 or 10"),
    n_max: size("100 or 200"),
    rates: numberThat(
      (p) => p >= 0 && p <= 1,
      "must be two numbers from 0 to 1, such as 0.4 or 60%.",
    ),
    observed: (text) => {
      const [y, n] = splitCounts(text);
      demand(
        /^\d+$/.test(y) && Number(y) <= Number(n),
        `must be a whole number from 0 to ${n} in each arm, such as ${Math.floor(Number(n) / 2)}.`,
      );
      return [Number(y), Number(n)];
    },
  };

  /** @type {(test: string) => Role[]} */
  const rolesIn = (test) =>
    ROLES.filter((role) => (test === "superiority" ? role !== "null" : !role.startsWith("null_")));

  /** @type {(key: string, entries: Entries) => boolean} */
  const isUnused = (key, entries) =>
    PRIORS.includes(key) &&
    !rolesIn(entries.test[0]).some((role) => key.replace(/^[a-z]+_/, "") === role);

  /** @type {(key: string, entries: Entries) => boolean} */
  const isDefault = (key, entries) => String(entries[key]) === String(DEFAULTS[key]);

  /** @type {(key: string, entries: Entries) => boolean} */
  const isOff = (key, entries) => OPTIONAL.includes(key) && !entries[key].some(Boolean);

  /**
   * Return the study, and what is wrong with each bad entry. There is no study if the design needs
   * a bad entry. The bad entries that it can do without are `spare`.
   * @param {Entries} entries
   */
  function read(entries) {
    /** @type {Record<string, unknown>} */
    const values = {};
    /** @type {Record<string, string>} */
    const errors = {};
    for (const [key, texts] of Object.entries(entries)) {
      try {
        if (texts.length > 2) [mean, weight].forEach((check, box) => check(texts[2 + box]));
        const found = isOff(key, entries) ? [null] : texts.slice(0, 2).map(READERS[key]);
        values[key] = found.length > 1 ? found : found[0];
      } catch (error) {
        if (!(error instanceof EntryError)) throw error;
        errors[key] = error.message;
      }
    }
    const study = /** @type {Study} */ (values);
    if (study.n_max <= study.n_min)
      errors.n_max = "must exceed the fewest, to leave room for two looks.";
    const spare = Object.keys(errors).filter((key) => key === "observed" || isUnused(key, entries));
    return { study: Object.keys(errors).length > spare.length ? null : study, errors, spare };
  }

  /**
   * Return the shapes that go with a prior's mean and weight; they are empty if those are bad.
   * @param {string[]} texts
   */
  function shapesFrom(texts) {
    const [centre, patients] = texts.map(number);
    const isPrior = centre > 0 && centre < 1 && patients > 0;
    return [centre, 1 - centre].map((share) =>
      isPrior ? String(Number((share * patients).toPrecision(12))) : "",
    );
  }

  /**
   * Return the mean and the weight that go with a prior's shapes; they are empty if those are bad.
   * @param {string[]} texts
   */
  function meanAndWeight(texts) {
    const [a, b] = texts.map(number);
    if (!(a > 0 && b > 0)) return ["", ""];
    const [centre, patients] = [
      Number((a / (a + b)).toPrecision(3)),
      Number((a + b).toPrecision(12)),
    ];
    const isFraction = centre !== a / patients && Number.isInteger(a) && Number.isInteger(b);
    return [isFraction ? `${a}/${patients}` : String(centre), String(patients)];
  }

  /**
   * Return the text for a key's boxes, or null if the form has no place for what the address gives.
   * @param {string} key
   * @param {string} text
   * @returns {string[] | null}
   */
  function forForm(key, text) {
    if (!Object.hasOwn(DEFAULTS, key)) return null;
    if (key === "title") return [text];
    if (key === "test") return TESTS.includes(text.toLowerCase()) ? [text.toLowerCase()] : null;
    if (OPTIONAL.includes(key) && /^(null)?$/.test(text)) return DEFAULTS[key].map(() => "");
    if (text.startsWith("~")) {
      const boxes = text.slice(1).split("~"); // see toAddress
      const fits =
        boxes.length === DEFAULTS[key].length || (PRIORS.includes(key) && boxes.length === 4);
      return fits ? boxes.map((box) => box.replaceAll("%7E", "~")) : null;
    }
    if (!PAIRS.includes(key)) {
      // Here any other comma could part two values, such as the thresholds of two looks.
      const single = /^0,|%$/.test(text) ? withPoints(text) : text;
      return /^(auto|null)$|[[{,]/i.test(single) ? null : [single];
    }
    const pair = text.replace(/^(beta)?\s*[[(](.*)[\])]$/i, "$2");
    return /^[^{,]*,[^,]*$/.test(pair) ? pair.split(/\s*,\s*/) : null;
  }

  /**
   * Split an address's query into the entries that the calculator takes and those beyond it.
   * @param {string} query
   */
  function fromAddress(query) {
    const pairs = [...new URLSearchParams(query)].filter(([key]) => !NOT_OF_THE_STUDY.test(key));
    const given = new URLSearchParams(pairs.length ? pairs : RIOCIGUAT);
    const entries = { ...DEFAULTS };
    /** @type {Entry[]} */
    const beyond = [];
    for (const [key, written] of given) {
      const text = written.replace(/\s+/g, " ").trim();
      const taken = given.getAll(key).length === 1 ? forForm(key, text) : null;
      const lacksSize =
        key === "observed" && taken?.some(Boolean) && taken.some((arm) => !splitCounts(arm)[1]);
      if (taken && !lacksSize) entries[key] = taken;
      else if (ASSUMED.get(key) !== text) beyond.push([key, text]);
    }
    return { entries, beyond };
  }

  /** @type {(entries: Entries, beyond: Entry[]) => string[]} */
  const keysInForm = (entries, beyond) =>
    Object.keys(entries).filter((key) => !beyond.some(([other]) => other === key));

  /**
   * The query always names the test, since an empty one would stand for riociguat.
   * A bad entry that would not read back as it was typed is written with a ~ before each box.
   * @param {Entries} entries
   * @param {Entry[]} beyond
   */
  function toAddress(entries, beyond) {
    const changed = keysInForm(entries, beyond)
      .filter((key) => key === "test" || !isDefault(key, entries))
      .map((key) => {
        const text = entries[key].join(",") || (OPTIONAL.includes(key) ? "null" : "");
        const readsBack = JSON.stringify(forForm(key, text)) === JSON.stringify(entries[key]);
        const boxes = entries[key].map((box) => `~${box.replaceAll("~", "%7E")}`);
        return [key, readsBack ? text : boxes.join("")];
      });
    const query = new URLSearchParams([...changed, ...beyond]);
    return `?${query}`.replace(/%2C|%2F|%7E/g, decodeURIComponent);
  }

  /**
   * Write the study for bfcore. Anything but a simple word or number is quoted, so it stays text.
   * @param {Entries} entries
   * @param {Entry[]} beyond
   * @param {Record<string, string>} changes Values that take the place of the reader's.
   */
  function toFile(entries, beyond, changes = {}) {
    /** @type {(text: string) => string} */
    const scalar = (text) =>
      /^\w[\w./%-]*$/.test(text.trim()) ? text.trim() : JSON.stringify(text);
    /** @type {(key: string, parts: string[]) => string} */
    const line = (key, parts) => {
      if (key === "title") return `title: ${JSON.stringify(parts.join(","))}\n`;
      const value = parts.length > 1 ? `[${parts.map(scalar).join(", ")}]` : scalar(parts[0]);
      return Object.hasOwn(changes, key)
        ? `${key}: ${changes[key]}  # changed from ${value}, which gave no design\n`
        : `${scalar(key)}: ${value}\n`;
    };
    const { spare } = read(entries);
    const ours = keysInForm(entries, beyond)
      .filter((key) => !spare.includes(key))
      .filter((key) => !(isDefault(key, entries) && (PRIORS.includes(key) || isOff(key, entries))))
      .map((key) => line(key, isOff(key, entries) ? ["null"] : entries[key]));
    const others = beyond.map(([key, text]) =>
      line(key, /^[[{]|^beta/i.test(text) ? [text] : text.split(",")),
    );
    return [...ours, ...others].join("");
  }

  return {
    DEFAULTS,
    MAX_SIZE,
    PRIORS,
    ROLES,
    fromAddress,
    isDefault,
    isUnused,
    meanAndWeight,
    number,
    read,
    rolesIn,
    shapesFrom,
    splitCounts,
    toAddress,
    toFile,
    withPoints,
  };
})();
