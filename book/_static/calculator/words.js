// Bayes factors and decisions in words. The wording is that of bfcore, and the tests compare the two.

/* global Keys, Method */
/* exported Words */
const Words = (() => {
  const EVIDENCE = 3; // a Bayes factor below this is not called compelling
  /** The claim that a trial can make, and how the rates are related under H0 and under H1. */
  const TESTS = {
    "two-sided": { claim: "a difference", h0: "equals", h1: "differs from" },
    greater: { claim: "efficacy", h0: "equals", h1: "is higher than" },
    less: { claim: "a lower rate", h0: "equals", h1: "is lower than" },
    superiority: { claim: "efficacy", h0: "is at most", h1: "is higher than" },
  };

  /** @param {number} value */
  function threshold(value) {
    const whole = Math.round(1 / value);
    const isFraction = whole > 1 && whole < 1e9 && Math.abs(whole * value - 1) < 1e-12;
    return isFraction ? `1/${whole}` : String(Number(value.toPrecision(10)));
  }

  /**
   * Write a Bayes factor to three digits, or to more if three would cross a threshold.
   * @param {number} log
   * @param {number[]} thresholds
   */
  function factor(log, thresholds = []) {
    if (Math.abs(log) > Math.log(1e6)) {
      const power = Math.floor(log / Math.LN10); // the factor itself may be too large for a float
      const [leading, carry] = Math.exp(log - power * Math.LN10)
        .toExponential(2)
        .split("e");
      return `${leading}e${power + Number(carry)}`;
    }
    const value = Math.exp(log);
    const digits =
      Method.range(3, 9).find((d) =>
        thresholds.every(
          (k) => Number(value.toPrecision(d)) < k === value * (1 + Method.LOG_TIE) < k,
        ),
      ) ?? 9;
    return value.toLocaleString("en", {
      minimumSignificantDigits: digits,
      maximumSignificantDigits: digits,
    });
  }

  /** @type {(k_f: number) => boolean} */
  const isWeak = (k_f) => k_f > 1 && k_f < EVIDENCE;

  /** @type {(k_f: number) => string} What it is to reach k_f. */
  const evidence = (k_f) =>
    isWeak(k_f) ? `BF01 ≥ ${threshold(k_f)}` : "Compelling evidence for H0";

  /** @type {(k_f: number) => Record<Target, string>} */
  const targetNames = (k_f) => ({
    power: "Power",
    alpha: "Type-I error",
    ce_h0: evidence(k_f) + (isWeak(k_f) ? " under H0" : ""),
    futility_h0: "Early stop under H0",
  });

  /** @type {(test: Test, log: number) => string} */
  function meaning(test, log) {
    const named = [TESTS[test].h0, TESTS[test].h1].map(
      (relation, h) => `H${h} (the treatment response rate ${relation} the control rate)`,
    );
    const [favoured, other] = log >= 0 ? named : named.reverse();
    return `The data are ${factor(Math.abs(log))} times as likely under ${favoured} as under ${other}.`;
  }

  /** @type {(study: Study, log: number, region: number, isFinal: boolean) => string} */
  function decision({ test, k, k_f }, log, region, isFinal) {
    const because = `because BF01 = ${factor(log, [k, k_f])}`;
    const bar = Math.log(EVIDENCE) - Method.LOG_TIE;
    if (region === Method.FUTILITY)
      return (
        `${isFinal ? "End" : "Stop"} for futility, ${because} is at least ${threshold(k_f)}. ` +
        `The evidence for H0 is ${log < bar ? "not " : ""}compelling.`
      );
    if (!isFinal)
      return (
        `Continue the trial, ${because} calls for no stop.` +
        (region === Method.EFFICACY ? " This design does not stop here for efficacy." : "")
      );
    if (region === Method.EFFICACY)
      return (
        `Declare ${TESTS[test].claim}, ${because} is below ${threshold(k)}.` +
        (-log < bar ? " This Bayes factor is not by itself evidence for H1." : "")
      );
    return `The trial ends inconclusive, ${because} is neither below ${threshold(k)} nor at least ${threshold(k_f)}.`;
  }

  /**
   * Return the decision that follows from some counts, and then what they mean.
   * @param {Designs} designs
   * @param {Design} design
   * @param {Pair[]} observed
   */
  function counts(designs, design, [[control, n], [treatment, otherN]]) {
    const isLook = n === design.interim || n === design.final;
    const elsewhere =
      "This design has no look at that size. Choose one of its looks, " +
      "or give the study file to bfcore analyse, which takes any sizes.";
    if (n !== otherN || n > Keys.MAX_SIZE) return [elsewhere, ""];
    const cell = control * (n + 1) + treatment;
    const log = designs.logBf01(n)[cell];
    const inWords = meaning(designs.study.test, log);
    if (!isLook) return [elsewhere, `BF01 = ${factor(log)}. ${inWords}`];
    const isFinal = n === design.final;
    const isPastStop = isFinal && !designs.canReach(design, [control, treatment]);
    return [
      decision(designs.study, log, designs.regions(n)[cell], isFinal),
      inWords +
        (isPastStop
          ? " A trial reaches these counts only if its futility stop was overruled."
          : ""),
    ];
  }

  return { TESTS, counts, evidence, factor, targetNames, threshold };
})();
