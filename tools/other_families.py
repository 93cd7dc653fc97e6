"""Write data/other-families.csv by exhaustive search: python tools/other_families.py.

Every design has two looks, equal arms and a binding stop for futility. At each look its rule asks
for a statistic of at least some value: the lead of treated over control responders (Jung 2008,
Litwin et al. 2017), or the pooled z (Barnard's test, as in Shan et al. 2013). Litwin's rule also
asks for a least number of treated responders. The search is Algorithm 10.3, and uses no code of
bfcore's, so that the comparison in chapter 10 is with a separate calculation.
"""

import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

FILE = Path(__file__).parents[1] / "data" / "other-families.csv"
FAMILIES = ("Jung", "Barnard", "Litwin")
PROBLEMS = (  # control rate, treatment rate, α, power
    (0.1, 0.3, 0.1, 0.8),
    (0.2, 0.4, 0.1, 0.8),
    (0.2, 0.4, 0.05, 0.8),
    (0.3, 0.5, 0.15, 0.8),
    (0.1, 0.4, 0.05, 0.9),
    (0.5, 0.8, 0.05, 0.8),
)
SIZES = range(3, 131)  # per arm, at either look
# No rule gains from a control responder, so the type-I error is largest at equal rates.
NULL_RATES = np.linspace(0, 1, 1001)

Rates = tuple[float, float]
Rule = tuple[int, int]  # the least rung of the statistic, and the least treated responders


class Problem(NamedTuple):
    """The targets. The power must hold at all control rates from power_from to power_to."""

    control_rate: float
    treatment_rate: float
    alpha: float
    power: float
    power_from: float
    power_to: float

    def alternatives(self) -> list[Rates]:
        """Return the rates at which the power is checked, about 0.005 apart."""
        count = 1 + round((self.power_to - self.power_from) / 0.005)
        difference = self.treatment_rate - self.control_rate
        return [(p, p + difference) for p in np.linspace(self.power_from, self.power_to, count)]


class Design(NamedTuple):
    """The sizes per arm, and the rules for going on and for success."""

    expected_n: float
    interim: int
    final: int
    go: Rule
    win: Rule


@dataclass
class Look:
    """All the rules of one family at one size. Rows of a lattice index control."""

    values: np.ndarray  # the distinct values of the statistic, rising
    rungs: np.ndarray  # each outcome's place among those values
    treated: np.ndarray  # each outcome's treated responders, or 0 if the family ignores them

    def region(self, rule: Rule) -> np.ndarray:
        """Return the outcomes that pass a rule."""
        return (self.rungs >= rule[0]) & (self.treated >= rule[1])

    def passing(self, mass: np.ndarray) -> np.ndarray:
        """Return, for every rule at once, the mass of the outcomes that pass it."""
        width = self.treated[0, -1] + 1
        cells = (self.rungs * width + self.treated).ravel()
        table = np.bincount(cells, mass.ravel(), len(self.values) * width).reshape(-1, width)
        return table[::-1, ::-1].cumsum(0).cumsum(1)[::-1, ::-1]


@cache
def look(family: str, size: int) -> Look:
    """Order the outcomes of a look by the family's statistic."""
    control, treated = np.indices((size + 1, size + 1))
    statistic = treated - control
    if family == "Barnard":
        variance = (control + treated) * (2 * size - control - treated) / (2 * size)
        statistic = (statistic / np.sqrt(np.where(variance > 0, variance, 1))).round(10)
    values, rungs = np.unique(statistic, return_inverse=True)
    return Look(values, rungs.reshape(control.shape), treated * (family == "Litwin"))


@cache
def _binomial(size: int, rate: float) -> np.ndarray:
    return binom.pmf(range(size + 1), size, rate)


def law(size: int, rates: Rates) -> np.ndarray:
    """Return the chance of each outcome at fixed rates."""
    return np.outer(_binomial(size, rates[0]), _binomial(size, rates[1]))


@lru_cache(maxsize=4096)
def _earlier_given_later(interim: int, final: int) -> np.ndarray:
    log_choose = [
        np.array([math.log(math.comb(n, count)) for count in range(n + 1)])
        for n in (interim, final - interim, final)
    ]
    x, z = np.indices((interim + 1, final - interim + 1))
    matrix = np.zeros((interim + 1, final + 1))
    matrix[x, x + z] = np.exp(log_choose[0][x] + log_choose[1][z] - log_choose[2][x + z])
    return matrix


def candidates(
    family: str, problem: Problem, sizes: range
) -> Iterator[tuple[float, int, int, Rule]]:
    """Yield each pair of sizes with each interim rule that leaves the power, by expected size."""
    blocks = []
    for m in sizes[:-1]:
        first = look(family, m)
        least = np.min([first.passing(law(m, rates)) for rates in problem.alternatives()], axis=0)
        rung, treated = np.nonzero(least >= problem.power)
        goes_on = first.passing(law(m, (problem.control_rate,) * 2))[rung, treated]
        n = np.arange(m + 1, sizes.stop)[:, None]
        columns = np.broadcast_arrays(2 * m + 2 * (n - m) * goes_on, m, n, rung, treated)
        blocks.append(np.stack(columns, axis=-1).reshape(-1, 5))
    listed = np.concatenate(blocks)
    for row in listed[:, 0].round(9).argsort(kind="stable"):
        m, n, rung, treated = map(int, listed[row, 1:])
        yield float(listed[row, 0]), m, n, (rung, treated)


def search(family: str, problem: Problem, sizes: range = SIZES) -> Design:
    """Return the family's design with the fewest expected patients at the control rate."""
    checks = [(rates, True) for rates in problem.alternatives()]
    checks += [((p, p), False) for p in NULL_RATES]
    for expected_n, m, n, go in candidates(family, problem, sizes):
        last, earlier = look(family, n), _earlier_given_later(m, n)
        reached = earlier.T @ look(family, m).region(go) @ earlier
        is_feasible = np.True_  # for each final rule
        for place, (rates, is_power) in enumerate(checks):
            success = last.passing(reached * law(n, rates))
            is_met = success >= problem.power if is_power else success <= problem.alpha
            is_feasible = is_feasible & is_met
            if not is_feasible.any():
                checks.insert(0, checks.pop(place))  # it is likely to sink the next one too
                break
        else:
            # The feasible final rules cost the same, so take the most powerful.
            power = last.passing(reached * law(n, problem[:2])).round(12) * is_feasible
            rung, treated = np.unravel_index(power.argmax(), power.shape)
            return Design(expected_n, m, n, go, (int(rung), int(treated)))
    raise ValueError(f"{family} has no design for {problem} with at most {sizes[-1]} per arm")


def row_of(family: str, problem: Problem, design: Design) -> dict[str, object]:
    """Return a design as a row of the file, with its rules in the family's own terms."""
    m, n = design.interim, design.final
    goes_on = law(m, problem[:2])[look(family, m).region(design.go)].sum()
    row: dict[str, object] = {"family": family, **problem._asdict()}
    row["expected_n"] = f"{design.expected_n:.2f}"
    row["expected_n_at_rates"] = f"{2 * m + 2 * (n - m) * goes_on:.2f}"
    row |= {"interim_per_arm": m, "final_per_arm": n}
    for name, size, (rung, treated) in (("go", m, design.go), ("win", n, design.win)):
        values = look(family, size).values
        if family == "Barnard":  # midway between two values, so that rounding changes nothing
            row[f"{name}_z"] = f"{values[max(rung - 1, 0) : rung + 1].mean():.8f}"
        else:
            row[f"{name}_lead"] = values[rung]
        row[f"{name}_treated"] = treated
    row["source"] = f"tools/other_families.py: the optimum with {SIZES[0]} to {SIZES[-1]} per arm"
    row["note"] = "Go on if the interim counts reach every go_ value; succeed likewise by win_"
    return row


def main() -> None:
    """Search every problem, with the power held at one control rate and then 0.1 either way."""
    columns = "family control_rate treatment_rate alpha power expected_n expected_n_at_rates"
    columns += " interim_per_arm final_per_arm go_lead go_treated win_lead win_z source note"
    columns += " go_z win_treated power_from power_to"
    rows = []
    for spread in (0, 0.1):
        for family in FAMILIES:
            for control, *targets in PROBLEMS:
                ends = round(max(0.02, control - spread), 2), round(control + spread, 2)
                problem = Problem(control, *targets, *ends)
                design = search(family, problem)
                print(family, tuple(problem), design, flush=True)
                rows.append(row_of(family, problem, design))
    with FILE.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns.split(), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    main()
