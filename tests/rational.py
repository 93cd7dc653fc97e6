"""Every path of a trial, enumerated in exact fractions. It shares no code with bfcore.

Beta shapes must be whole numbers, so that every integral is one of a polynomial.
"""

from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import product
from math import comb, factorial, prod


@cache
def beta(a, b):
    return Fraction(factorial(a - 1) * factorial(b - 1), factorial(a + b - 1))


def antiderivative(a, b):
    """Return the integral of t^(a-1) (1-t)^(b-1) from 0 to x, as (power of x, coefficient)."""
    return [(a + j, Fraction((-1) ** j * comb(b - 1, j), a + j)) for j in range(b)]


@cache
def integral(shapes, side, p0):
    """Integrate the Beta kernels of all arms over treatment rates on one side of control."""
    whole = prod(beta(*arm) for arm in shapes)
    if side == "any":
        return whole
    if p0 is None:
        (a, b), (c, d) = shapes
        below = sum(weight * beta(a + power, b) for power, weight in antiderivative(c, d))
    else:
        below = sum(weight * p0**power for power, weight in antiderivative(*shapes[0]))
    return below if side == "below" else whole - below


def sequence_chance(keys, purpose, hypothesis):
    """Return a function from counts and sizes to the chance of one such sequence of outcomes."""
    test, p0 = keys["test"], keys.get("p0")
    arms = ("control", "treatment") if p0 is None else ("treatment",)

    def shapes(role):
        return keys.get(f"{purpose}_{role}", (1, 1))

    def truncated(prefix, side):
        prior = tuple(shapes(prefix + arm) for arm in arms)

        def chance(counts, size):
            updated = zip(prior, counts, size, strict=True)
            posterior = tuple((a + y, b + n - y) for (a, b), y, n in updated)
            return integral(posterior, side, p0) / integral(prior, side, p0)

        return chance

    if hypothesis == "h1":
        return truncated("", {"two-sided": "any", "less": "below"}.get(test, "above"))
    if test == "superiority":
        return truncated("null_", "below")
    if p0 is not None:
        return at_rates([p0])
    a, b = shapes("null")
    return lambda counts, size: beta(a + sum(counts), b + sum(size) - sum(counts)) / beta(a, b)


def at_rates(rates):
    return lambda counts, size: prod(
        p**y * (1 - p) ** (n - y) for p, y, n in zip(rates, counts, size, strict=True)
    )


def endings(keys, looks):
    """Count the sequences of outcomes that end the trial, by (verdict, size, counts)."""
    null, alternative = (sequence_chance(keys, "analysis", h) for h in ("h0", "h1"))
    before = (0,) * len(looks[0])
    running, ended = Counter({before: 1}), Counter()
    for size in looks:
        new = [n - m for n, m in zip(size, before, strict=True)]
        arrived = Counter()
        for more in product(*(range(n + 1) for n in new)):
            ways = prod(map(comb, new, more))
            for counts, sequences in running.items():
                arrived[tuple(map(sum, zip(counts, more, strict=True)))] += sequences * ways
        running, before, is_last = Counter(), size, size == looks[-1]
        for counts, sequences in arrived.items():
            bf01 = null(counts, size) / alternative(counts, size)
            if bf01 >= keys["k_f"]:
                ended["futility" if is_last else "early futility", size, counts] = sequences
            elif bf01 < keys["k"] and (is_last or keys.get("stop_for_efficacy")):
                ended["efficacy", size, counts] = sequences
            elif is_last:
                ended["inconclusive", size, counts] = sequences
            else:
                running[counts] = sequences
    return ended


def course(ended, chance):
    """Return the chances of efficacy, of futility and of an early futility stop, and E[N]."""
    paths = [(verdict, sum(size), n * chance(y, size)) for (verdict, size, y), n in ended.items()]
    assert sum(p for *_, p in paths) == 1
    return (
        sum(p for verdict, _, p in paths if verdict == "efficacy"),
        sum(p for verdict, _, p in paths if verdict.endswith("futility")),
        sum(p for verdict, _, p in paths if verdict == "early futility"),
        sum(total * p for _, total, p in paths),
    )


def characteristics(keys, looks):
    ended = endings(keys, looks)
    null, alternative = (course(ended, sequence_chance(keys, "design", h)) for h in ("h0", "h1"))
    return {
        "power": alternative[0],
        "type1_error": null[0],
        "ce_h0": null[1],
        "futility_h0": null[2],
        "expected_n_h0": null[3],
        "expected_n_h1": alternative[3],
    }
