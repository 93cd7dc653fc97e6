// The method: priors, Bayes factors, a design's exact characteristics, and the optimal design.
// It knows nothing of the page. The numbers in the comments are those of the book's results.
//
// A lattice holds one value for each outcome with n patients in each arm. The outcome with i control
// and j treatment responders is at i * (n + 1) + j.

/**
 * @typedef {[number, number]} Pair A Beta prior's shapes, the arms' rates, or responders and patients.
 * @typedef {"two-sided" | "greater" | "less" | "superiority"} Test
 * @typedef {"power" | "alpha" | "ce_h0" | "futility_h0"} Target
 * @typedef {`${"design" | "analysis"}_${Role}`} PriorKey
 * @typedef {"control" | "treatment" | "null" | "null_control" | "null_treatment"} Role
 * @typedef {{test: Test, k: number, k_f: number, n_min: number, n_max: number, rates: Pair | null,
 *   observed?: Pair[] | null} & Record<Target, number | null> & Record<PriorKey, Pair>} Study
 *   The keys are those of bfcore.
 *
 * @typedef {(n: number) => Float64Array} Prior Gives the lattice of the log chance of one sequence
 *   of outcomes with those counts. Binomial coefficients are left out.
 * @typedef {{interim: number, final: number}} Design Patients in each arm.
 * @typedef {{success: number, stop: number, compelling: number, expectedN: number}} Course
 * @typedef {{target: Target, reached: number}} Miss
 * @typedef {object} Outcome
 * @property {Design} design
 * @property {Miss[]} misses If there are any, no design meets the targets, and this one comes nearest.
 * @property {boolean} [cutShort] A higher n_max might do better.
 * @property {boolean} [isMostPowerful] No design that meets the other targets has more power.
 * @property {number} [enough] A higher n_max at which some design does meet the targets.
 */

/* exported Method */
const Method = (() => {
  const LOG_TIE = 1e-10; // log Bayes factors this close are equal
  const SIZE_TIE = 1e-9; // expected sizes this close are equal
  const ROUNDING = 1e-12; // a chance this close to its target meets it
  const LARGER_SIZES = [50, 100, 200, 300, 400]; // much beyond these, a sequence's chance underflows
  const [NEITHER, FUTILITY, EFFICACY] = [0, 1, 2];
  /** @type {Target[]} */
  const TARGETS = ["futility_h0", "power", "ce_h0", "alpha"];

  /** @type {(first: number, last: number) => number[]} */
  const range = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);

  /** @type {(x: number, y: number) => number} */
  const logAdd = (x, y) => Math.max(x, y) + Math.log1p(Math.exp(-Math.abs(x - y)));

  /**
   * Stirling's series, after a shift to where it is good to the last digit.
   * @param {number} x
   * @returns {number}
   */
  function logGamma(x) {
    if (x < 25) return logGamma(x + 1) - Math.log(x);
    const series = 1 / (12 * x) - 1 / (360 * x ** 3) + 1 / (1260 * x ** 5) - 1 / (1680 * x ** 7);
    return (x - 0.5) * Math.log(x) - x + 0.5 * Math.log(2 * Math.PI) + series;
  }

  /** @type {(a: number, b: number) => number} */
  const logBeta = (a, b) => logGamma(a) + logGamma(b) - logGamma(a + b);

  /**
   * The log chance of one sequence with y = 0, ..., n responders: B(a + y, b + n − y) / B(a, b).
   * @param {Pair} shapes
   * @param {number} n
   */
  function logSequences([a, b], n) {
    const logs = new Float64Array(n + 1);
    for (let i = 0; i < n; i++) logs[0] += Math.log((b + i) / (a + b + i));
    for (let y = 0; y < n; y++) logs[y + 1] = logs[y] + Math.log((a + y) / (b + (n - 1 - y)));
    return logs;
  }

  /** @param {number} n */
  function binomials(n) {
    const row = new Float64Array(n + 1).fill(1);
    for (let y = 0; y < n; y++) row[y + 1] = (row[y] * (n - y)) / (y + 1);
    return row;
  }

  /**
   * @param {number} n
   * @param {(control: number, treatment: number) => number} value
   */
  function lattice(n, value) {
    const cells = new Float64Array((n + 1) ** 2);
    for (let i = 0; i <= n; i++) for (let j = 0; j <= n; j++) cells[i * (n + 1) + j] = value(i, j);
    return cells;
  }

  /** @type {(one: Pair, other: Pair) => number} */
  const logOverlap = ([a, b], [c, d]) => logBeta(a + c, b + d) - logBeta(a, b) - logBeta(c, d);

  /**
   * The log chance that a draw from Beta(c, d) exceeds one from Beta(a, b).
   *
   * With h the overlap, adding 1 to a lowers it by h / a, and adding 1 to d lowers it by h / d.
   * Doing both for ever takes it to 0, so it is the sum of those steps.
   * @param {Pair} lower
   * @param {Pair} higher
   * @returns {number}
   */
  function logOrdered(lower, higher) {
    const [b, c] = [lower[1], higher[0]];
    let [a, d] = [lower[0], higher[1]];
    if (a * d < b * c) return Math.log1p(-Math.exp(logOrdered(higher, lower)));
    let [overlap, total] = [1, 0];
    while (overlap > 1e-18 * total) {
      total += overlap / a;
      overlap *= ((a + c) * (a + b)) / ((a + b + c + d) * a);
      a += 1;
      total += overlap / d;
      overlap *= ((b + d) * (c + d)) / ((a + b + c + d) * d);
      d += 1;
    }
    return logOverlap(lower, higher) + Math.log(total);
  }

  /** @type {(shapes: Pair) => Prior} */
  const commonRate = (shapes) => (n) => {
    const pooled = logSequences(shapes, 2 * n);
    return lattice(n, (i, j) => pooled[i + j]);
  };

  /** @type {(control: Pair, treatment: Pair) => Prior} */
  const twoRates = (control, treatment) => (n) => {
    const [rows, columns] = [logSequences(control, n), logSequences(treatment, n)];
    return lattice(n, (i, j) => rows[i] + columns[j]);
  };

  /**
   * Proposition 1.4: truncation multiplies a chance by P(p2 > p1 | counts) / P(p2 > p1).
   * From the least likely corner, each treatment responder more, or control responder fewer, adds a
   * positive step to that numerator. So a tiny chance is never found as one minus a large one.
   * @type {(control: Pair, treatment: Pair) => Prior}
   */
  const treatmentHigher = (control, treatment) => (n) => {
    const [[a, b], [c, d]] = [control, treatment];
    const [rows, columns] = [logSequences(control, n), logSequences(treatment, n)];
    const overlap = logOverlap(control, treatment);
    const pooled = logSequences([a + c, b + d], 2 * n - 1);
    /** @type {(i: number, j: number, shape: number) => number} */
    const step = (i, j, shape) => overlap + pooled[i + j] - rows[i] - columns[j] - Math.log(shape);

    const ordered = range(0, n).map(() => new Float64Array(n + 1));
    ordered[n][0] = logOrdered([a + n, b], [c, d + n]);
    for (let j = 0; j < n; j++) ordered[n][j + 1] = logAdd(ordered[n][j], step(n, j, c + j));
    for (let i = n - 1; i >= 0; i--) {
      for (let j = 0; j <= n; j++) ordered[i][j] = logAdd(ordered[i + 1][j], step(i, j, a + i));
    }
    const share = logOrdered(control, treatment);
    return lattice(n, (i, j) => rows[i] + columns[j] + ordered[i][j] - share);
  };

  /** @type {(control: Pair, treatment: Pair) => Prior} */
  const treatmentLower = (control, treatment) => (n) => {
    const swapped = treatmentHigher(treatment, control)(n);
    return lattice(n, (i, j) => swapped[j * (n + 1) + i]);
  };

  /** @type {(rates: Pair) => Prior} */
  const fixedRates = (rates) => (n) => {
    const [rows, columns] = rates.map((p) =>
      range(0, n).map((y) => Math.log(p ** y * (1 - p) ** (n - y))),
    );
    return lattice(n, (i, j) => rows[i] + columns[j]);
  };

  /**
   * The priors under H0 and under H1.
   * @param {Study} study
   * @param {"design" | "analysis"} purpose
   */
  function priors(study, purpose) {
    /** @type {(role: Role) => Pair} */
    const shapes = (role) => study[`${purpose}_${role}`];
    const alternative = {
      "two-sided": twoRates,
      greater: treatmentHigher,
      less: treatmentLower,
      superiority: treatmentHigher,
    }[study.test];
    const h0 =
      study.test === "superiority"
        ? treatmentLower(shapes("null_control"), shapes("null_treatment"))
        : commonRate(shapes("null"));
    return { h0, h1: alternative(shapes("control"), shapes("treatment")) };
  }

  /**
   * @template T
   * @param {(n: number) => T} compute
   * @returns {(n: number) => T}
   */
  function remembered(compute) {
    /** @type {T[]} */
    const known = [];
    return (n) => (known[n] ??= compute(n));
  }

  /**
   * Proposition 6.7: forget the last patient of each arm, who either responded or did not.
   * This turns the chances of sequences at size n into those at size n − 1, in place.
   * @param {Float64Array} cells
   * @param {number} n
   */
  function forgetLast(cells, n) {
    for (let i = 0; i < n; i++) {
      for (let j = 0, from = i * (n + 1); j < n; j++, from++) {
        cells[i * n + j] =
          cells[from] + cells[from + 1] + cells[from + n + 1] + cells[from + n + 2];
      }
    }
  }

  /** The designs of one study, with what they share. */
  class Designs {
    /** @param {Study} study */
    constructor(study) {
      const analysis = priors(study, "analysis");
      const { h0, h1 } = priors(study, "design");
      const [low, high] = [Math.log(study.k) - LOG_TIE, Math.log(study.k_f) - LOG_TIE];
      this.study = study;
      this.h0 = h0;
      this.h1 = h1;
      /** @type {(n: number) => Float64Array} */
      this.logBf01 = (n) => {
        const below = analysis.h1(n);
        return analysis.h0(n).map((above, cell) => above - below[cell]);
      };
      /** Definition 1.5: efficacy is BF01 < k, and futility is BF01 ≥ k_f. */
      this.regions = remembered((n) => {
        const logs = this.logBf01(n);
        return new Uint8Array(logs.length).map((_, cell) =>
          logs[cell] < low ? EFFICACY : logs[cell] >= high ? FUTILITY : NEITHER,
        );
      });
      /** A futility stop can only lower the power of a single look. */
      this.powerBound = remembered((n) => this.chanceOf(EFFICACY, h1, n));
      this.stopH0 = remembered((m) => this.chanceOf(FUTILITY, h0, m));
      this.stopH1 = remembered((m) => this.chanceOf(FUTILITY, h1, m));
    }

    /**
     * The chance of each sequence that ends in a region at size n, and 0 for the others.
     * @param {number} region
     * @param {Prior} prior
     * @param {number} n
     */
    endingIn(region, prior, n) {
      const regions = this.regions(n);
      return prior(n).map((log, cell) => (regions[cell] === region ? Math.exp(log) : 0));
    }

    /**
     * Add up the chances of all sequences at size n, or of those that escape a futility stop.
     * @param {Float64Array} cells
     * @param {number} n
     * @param {boolean} mustGoOn
     */
    total(cells, n, mustGoOn) {
      const [orderings, regions] = [binomials(n), this.regions(n)];
      let sum = 0;
      for (let i = 0, cell = 0; i <= n; i++) {
        for (let j = 0; j <= n; j++, cell++) {
          if (!mustGoOn || regions[cell] !== FUTILITY)
            sum += orderings[i] * orderings[j] * cells[cell];
        }
      }
      return sum;
    }

    /**
     * Proposition 3.1: the chance of a region with a single look.
     * @param {number} region
     * @param {Prior} prior
     * @param {number} n
     */
    chanceOf(region, prior, n) {
      return this.total(this.endingIn(region, prior, n), n, false);
    }

    /**
     * Theorem 5.2: the chance of going on at the interim look and then ending in a region.
     * One backward pass gives it for all the interim sizes, which must be in rising order.
     * @param {number} region
     * @param {Prior} prior
     * @param {number[]} interims
     * @param {number} final
     */
    goesOnTo(region, prior, interims, final) {
      if (!interims.length) return [];
      const cells = this.endingIn(region, prior, final);
      const chances = interims.map(() => 0);
      for (let row = interims.length - 1, n = final; row >= 0; row--) {
        for (; n > interims[row]; n--) forgetLast(cells, n);
        chances[row] = this.total(cells, n, true);
      }
      return chances;
    }

    /**
     * The chance that a target bounds, for each interim size.
     * @param {Target} target
     * @param {number[]} interims
     * @param {number} final
     */
    reached(target, interims, final) {
      if (target === "futility_h0") return interims.map(this.stopH0);
      if (target === "power") return this.goesOnTo(EFFICACY, this.h1, interims, final);
      if (target === "alpha") return this.goesOnTo(EFFICACY, this.h0, interims, final);
      const late = this.goesOnTo(FUTILITY, this.h0, interims, final);
      return interims.map((m, row) => this.stopH0(m) + late[row]);
    }

    /**
     * By how much a chance misses its target: 0 if it meets it, or if the target is off.
     * @param {Target} target
     * @param {number} chance
     */
    shortfall(target, chance) {
      const bound = this.study[target] ?? chance;
      const gap = target === "alpha" ? chance - bound : bound - chance;
      return gap > ROUNDING ? gap : 0;
    }

    /**
     * The interim sizes that meet some targets.
     * @param {Target[]} targets
     * @param {number[]} interims
     * @param {number} final
     */
    meeting(targets, interims, final) {
      for (const target of targets) {
        const reached = this.reached(target, interims, final);
        interims = interims.filter((_, row) => !this.shortfall(target, reached[row]));
      }
      return interims;
    }

    /**
     * Whether some trial can go on at the interim look and then end with these counts.
     * @param {Design} design
     * @param {number[]} responders
     */
    canReach({ interim, final }, responders) {
      const [rows, columns] = responders.map((y) =>
        range(Math.max(0, y - (final - interim)), Math.min(y, interim)),
      );
      const regions = this.regions(interim);
      return rows.some((i) => columns.some((j) => regions[i * (interim + 1) + j] !== FUTILITY));
    }

    /**
     * How trials run under a prior. The expected size counts both arms (Proposition 2.3).
     * @param {Design} design
     * @param {Prior} prior
     * @returns {Course}
     */
    course({ interim, final }, prior) {
      const stop = this.chanceOf(FUTILITY, prior, interim);
      const [success] = this.goesOnTo(EFFICACY, prior, [interim], final);
      const [late] = this.goesOnTo(FUTILITY, prior, [interim], final);
      return { success, stop, compelling: stop + late, expectedN: expectedN(interim, final, stop) };
    }
  }

  /** @type {(interim: number, final: number, stop: number) => number} */
  const expectedN = (interim, final, stop) => 2 * interim + 2 * (1 - stop) * (final - interim);

  /**
   * Definition 6.1: of the designs that meet the targets, the one that expects the fewest patients
   * under H0. Ties go to the smaller final size, and then to the smaller interim size.
   * It yields each final size as it comes to it, so that the caller can pause or give up.
   * @param {Designs} designs
   * @returns {Generator<number, Outcome>}
   */
  function* search(designs) {
    const { n_min, n_max } = designs.study;
    const targets = TARGETS.filter((target) => designs.study[target] !== null);
    /** @type {(m: number, n: number) => number} */
    const cost = (m, n) => expectedN(m, n, designs.stopH0(m));
    /** @type {Design | undefined} */
    let best;

    // Propositions 6.3 and 6.4: the interim look alone can show that a design is not worth a pass.
    /** @type {(n: number) => number[]} */
    const promising = (n) => {
      const ceiling = best ? cost(best.interim, best.final) - SIZE_TIE : Infinity;
      return range(n_min, n - 1)
        .filter((m) => 2 * m < ceiling && cost(m, n) < ceiling)
        .filter((m) => !designs.shortfall("futility_h0", designs.stopH0(m)))
        .filter((m) => !designs.shortfall("power", 1 - designs.stopH1(m)));
    };

    for (let n = n_min + 1; n <= n_max; n++) {
      yield n;
      const hopeful = promising(n);
      if (!hopeful.length || designs.shortfall("power", designs.powerBound(n))) continue;
      const interims = designs.meeting(targets, hopeful, n);
      const least = Math.min(...interims.map((m) => cost(m, n)));
      const interim = interims.find((m) => cost(m, n) <= least + SIZE_TIE);
      if (interim) best = { interim, final: n };
    }
    if (best) return { design: best, misses: [], cutShort: promising(n_max + 1).length > 0 };

    const closest = (yield* mostPowerful(designs, targets)) ?? nearest(designs, targets);
    for (const n of LARGER_SIZES.filter((size) => size > n_max)) {
      yield n;
      if (designs.meeting(targets, [n - 1], n).length) return { ...closest, enough: n };
    }
    return closest;
  }

  /**
   * The design with the most power of those that meet the other targets, if there are any.
   * Power is not monotone in the final size, so every size is considered.
   * @param {Designs} designs
   * @param {Target[]} targets
   * @returns {Generator<number, Outcome | undefined>}
   */
  function* mostPowerful(designs, targets) {
    const { n_min, n_max, power } = designs.study;
    const others = targets.filter((target) => target !== "power");
    /** @type {Design | undefined} */
    let design;
    let reached = -1;
    for (let n = n_max; power !== null && n > n_min; n--) {
      yield n_max;
      if (designs.powerBound(n) <= reached) continue;
      const interims = designs.meeting(others, range(n_min, n - 1), n);
      for (const [row, chance] of designs.reached("power", interims, n).entries()) {
        if (chance > reached) [design, reached] = [{ interim: interims[row], final: n }, chance];
      }
    }
    return design && { design, misses: [{ target: "power", reached }], isMostPowerful: true };
  }

  /**
   * The design with the largest final size that falls least short of the targets in all.
   * @param {Designs} designs
   * @param {Target[]} targets
   * @returns {Outcome}
   */
  function nearest(designs, targets) {
    const final = designs.study.n_max;
    const interims = range(designs.study.n_min, final - 1);
    const chances = targets.map((target) => designs.reached(target, interims, final));
    const gaps = interims.map((_, row) =>
      targets.reduce((sum, target, t) => sum + designs.shortfall(target, chances[t][row]), 0),
    );
    const row = gaps.indexOf(Math.min(...gaps));
    const misses = targets
      .map((target, t) => ({ target, reached: chances[t][row] }))
      .filter(({ target, reached }) => designs.shortfall(target, reached));
    return { design: { interim: interims[row], final }, misses };
  }

  return { FUTILITY, EFFICACY, LARGER_SIZES, LOG_TIE, Designs, fixedRates, logBeta, range, search };
})();
