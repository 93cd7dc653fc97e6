"""The records in which a design reports how it behaves."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Course:
    """How trials run under one prior, or at fixed rates. Tuples have one entry per look.

    Attributes:
        totals: Patients in all arms together.
        reach: The chance of getting to the look.
        efficacy: The chance of ending there with BF01 < k.
        futility: The chance of ending there with BF01 ≥ k_f.
        evidence: The chance of ending there with BF01 at or above the last look's k_f.
    """

    totals: tuple[int, ...]
    reach: tuple[float, ...]
    efficacy: tuple[float, ...]
    futility: tuple[float, ...]
    evidence: tuple[float, ...]

    @property
    def ending(self) -> tuple[float, ...]:
        """The chance of ending at each look: the distribution of the trial's final size."""
        interims = zip(self.efficacy[:-1], self.futility[:-1], strict=True)
        return (*map(sum, interims), self.reach[-1])

    @property
    def success(self) -> float:
        """The chance of declaring efficacy."""
        return min(1.0, sum(self.efficacy))

    @property
    def compelling(self) -> float:
        """The chance of compelling evidence for H0, at any look."""
        return min(1.0, sum(self.evidence))

    @property
    def early_futility(self) -> float:
        """The chance of a futility stop before the last look."""
        return min(1.0, sum(self.futility[:-1], 0.0))

    @property
    def expected_n(self) -> float:
        """The expected number of patients in all arms together.

        Proposition 2.3: with two looks it is m + P(going on) (n − m).
        """
        stages = zip(self.reach, self.totals, (0, *self.totals), strict=False)
        return sum(reach * (total - before) for reach, total, before in stages)


@dataclass(frozen=True)
class Characteristics:
    """Exact Bayesian operating characteristics: averages over the design priors.

    Attributes:
        power: The chance under H1 of declaring efficacy.
        type1_error: The same chance under H0; it ignores futility stops that are not binding.
        ce_h0: The chance under H0 of compelling evidence for H0, at any look.
        futility_h0: The chance under H0 of stopping for futility at an interim look.
        expected_n_h0: Expected patients under H0, all arms together.
        expected_n_h1: The same under H1.
    """

    power: float
    type1_error: float
    ce_h0: float
    futility_h0: float
    expected_n_h0: float
    expected_n_h1: float


@dataclass(frozen=True)
class Corrections:
    """The parts into which the paper splits a design's characteristics, computed exactly.

    With futility stops only, power is ``naive_power - delta1``, type-I error is
    ``naive_type1_error - delta0`` and compelling evidence is ``naive_ce_h0 + delta_ce``.
    With efficacy stops, add the chance of such a stop to the first two, and subtract ``omega1``
    or ``omega0``. The sums assume binding futility stops, and one ``k_f`` for all looks.

    Attributes:
        naive_power: Power of the fixed-sample design with the same final size.
        naive_type1_error: Its type-I error.
        naive_ce_h0: Its chance of compelling evidence under H0.
        delta0: The chance under H0 of a futility stop on a path that would have ended in efficacy.
        delta1: The same under H1.
        delta_ce: The chance under H0 of a futility stop on a path that would not have ended in
            compelling evidence.
        omega0: The chance under H0 of an efficacy stop on a path that would have ended in efficacy.
        omega1: The same under H1.
    """

    naive_power: float
    naive_type1_error: float
    naive_ce_h0: float
    delta0: float
    delta1: float
    delta_ce: float
    omega0: float
    omega1: float


@dataclass(frozen=True)
class Frequentist:
    """Operating characteristics at fixed rates.

    Attributes:
        type1_error: The largest chance of declaring efficacy over the null, within the study's
            ``null_rates``, to 1e-6. It ignores futility stops that are not binding.
        worst_rates: Rates at which it is reached.
        power: The chance of declaring efficacy at the study's ``rates``; None without them.
        expected_n: Expected patients if treatment has no effect: at the control rate of ``rates``
            (None without them) or at ``p0``, with the treatment rate on the edge of H0.
        type1_error_nonbinding: The largest chance if every futility stop is ignored.
        futility: The chance of an interim futility stop, at the rates of ``expected_n``.
        type1_error_whole_null: As ``type1_error``, with no regard to ``null_rates``.
        least_power: The least power over the study's ``power_rates``; None without them.
        expected_n_at_rates: Expected patients at the study's ``rates``; None without them.
    """

    type1_error: float
    worst_rates: tuple[float, ...]
    power: float | None
    expected_n: float | None
    type1_error_nonbinding: float
    futility: float | None
    type1_error_whole_null: float
    least_power: float | None
    expected_n_at_rates: float | None
