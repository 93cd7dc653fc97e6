"""Reading a prior: a Beta by its shapes or in a clinician's terms, or a mixture of them."""

import math
import re
from collections.abc import Callable, Mapping

from bfcore._core.priors import Beta, HistoricalBeta, Mixture, Rate
from bfcore._keys import values

MIN_SHAPE, MAX_SHAPE = 0.001, 100_000.0
MAX_COMPONENTS = 10
_PRINTED_ROUNDING = MAX_COMPONENTS * 0.00005  # a mixture prints each weight to four digits
_WEIGHTED = re.compile(r" *([\d.,/%e+-]+) *[×x*·]? *(beta *\([^()]*\)) *", re.IGNORECASE)
# Each example is written so that it works in a file and in Python alike.
_EXAMPLES = {
    "mean": '{"mean": 0.25, "ess": 4}',
    "interval": '{"interval": [0.1, 0.5], "mass": 0.9}',
    "historical": '{"historical": "30/120", "weight": 0.5}',
}
_FORMS = f'a prior such as [1, 3], "Beta(1, 3)", {", ".join(_EXAMPLES.values())} or a mixture'
_COUNTS = re.compile(r" *(\d+) *(?:/|of) *(\d+) *")
_SPELLED_OUT = {"effective_sample_size": "ess"}


def _from_mean(mean: object, ess: object) -> Beta:
    centre = values.part("mean", mean, values.proportion())
    patients = values.part("ess", ess, values.number)
    return Beta(centre * patients, patients - centre * patients)


def _from_history(historical: object, weight: object) -> Beta:
    """Return the power prior: a flat prior updated by the discounted counts."""
    responders, patients = values.part("historical", historical, values.counts)
    share = values.part("weight", weight, values.proportion(ends=True))
    shapes = HistoricalBeta(1 + share * responders, 1 + share * (patients - responders))
    shapes.source = responders, patients, share
    return shapes


def _from_interval(interval: object, mass: object) -> Beta:
    """Return the Beta that has half of the remaining mass on each side of the interval."""
    from scipy.optimize import brentq  # slow to import, and needed only here
    from scipy.special import betainc, betaincc

    ends = [values.part("an end", end, values.proportion()) for end in values.range_ends(interval)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError("needs an interval as [lower, upper], such as [0.2, 0.5]")
    tail = (1 - values.part("mass", mass, values.proportion())) / 2

    def b_for_lower_tail(a: float) -> float:
        return math.exp(brentq(lambda log_b: betainc(a, math.exp(log_b), ends[0]) - tail, -40, 40))

    def upper_tail_excess(log_a: float) -> float:
        a = math.exp(log_a)
        return float(betaincc(a, b_for_lower_tail(a), ends[1])) - tail

    try:
        a = math.exp(brentq(upper_tail_excess, math.log(MIN_SHAPE), math.log(MAX_SHAPE)))
    except ValueError:
        raise ValueError(
            f"fits no Beta prior with shapes from {MIN_SHAPE:g} to {MAX_SHAPE:,.0f}; "
            "change the interval or its mass"
        ) from None
    return Beta(a, b_for_lower_tail(a))


_STATEMENTS: dict[tuple[str, str], Callable[[object, object], Beta]] = {
    ("mean", "ess"): _from_mean,
    ("interval", "mass"): _from_interval,
    ("historical", "weight"): _from_history,
}


def _from_statement(statement: Mapping[object, object]) -> Beta:
    named = values.fields(
        {_SPELLED_OUT.get(name, name): entry for name, entry in values.fields(statement).items()}
    )
    for names, convert in _STATEMENTS.items():
        if set(names) == set(named) and len(statement) == 2:
            return convert(*(named[name] for name in names))
    known = [*(name for names in _STATEMENTS for name in names), "mixture"]
    for name in named.keys() - known:
        raise ValueError(
            f"has the unknown entry {values.shown(name)}; {values.suggestion(name, known)}"
        )
    for names in _STATEMENTS:
        if set(named) < set(names) and named:
            (missing,) = set(names) - set(named)
            raise ValueError(f"lacks its {missing}; write it like {_EXAMPLES[names[0]]}")
    raise ValueError(f"must be {_FORMS}")


def _check_for_counts(pair: list[object]) -> None:
    """Refuse historical counts that would be read as a fraction, and so as a Beta's shape."""
    first, *others = (_COUNTS.fullmatch(str(entry)) for entry in pair)
    if not first or int(first[1]) > int(first[2]):
        return
    if not others:
        raise ValueError(f"gives counts, but no weight; write it like {_EXAMPLES['historical']}")
    # Shapes such as 1/100, or 3/20 beside 17/20, are meant as they stand.
    is_share = int(first[1]) < 2 or int(first[2]) <= 10 or (others[0] and others[0][2] == first[2])
    if not is_share and values.part("the shape", pair[1], values.number) <= 1:
        cause = "looks like historical counts and a weight, but a pair gives a Beta's two shapes"
        raise ValueError(f"{cause}; write it like {_EXAMPLES['historical']}, or use decimals")


def _from_shapes(value: object) -> Beta:
    pair = values.entries(value)
    if isinstance(value, str):
        if value.count("(") != value.count(")"):
            raise ValueError('has a bracket missing; write it like "Beta(3, 7)"')
        inner = re.sub(r"^(?:beta)?\s*\((.*)\)$", r"\1", value.strip(), flags=re.IGNORECASE)
        # A semicolon, or a comma and a space, leaves bare commas free to be decimal marks.
        splits = (inner.split(mark) for mark in (";", ", ", ","))
        pair = list(next((split for split in splits if len(split) > 1), pair))
    if pair:
        _check_for_counts(pair)
    if len(pair) != 2:
        commas = "; write decimals with a point (0.5, not 0,5)" * (len(pair) > 2)
        raise ValueError(f"must be {_FORMS}{commas}")
    return Beta(*(values.part("the shape", shape, values.number) for shape in pair))


def _beta(value: object) -> Beta:
    if isinstance(value, HistoricalBeta):
        return value
    shapes = _from_statement(value) if isinstance(value, Mapping) else _from_shapes(value)
    if not all(MIN_SHAPE <= shape <= MAX_SHAPE for shape in shapes):
        raise ValueError(
            f"gives {shapes}, but shapes must lie from {MIN_SHAPE:g} to {MAX_SHAPE:,.0f}"
        )
    return shapes


def _component(value: object) -> tuple[float, Rate]:
    named = values.fields(value) if isinstance(value, Mapping) else {}
    if set(named) != {"weight", "prior"}:
        raise ValueError('must have the form {"weight": 0.8, "prior": [4, 16]}')
    weight = values.part("weight", named["weight"], values.proportion(ends=True))
    return weight, values.part("prior", named["prior"], prior)


def _mixture(listed: object) -> Rate:
    stated = [values.part("the component", entry, _component) for entry in values.entries(listed)]
    weights = values.summing_to_one([weight for weight, _ in stated], _PRINTED_ROUNDING)
    components = tuple(
        (weight * share, shapes)
        for weight, (_, rate) in zip(weights, stated, strict=True)
        for share, shapes in rate.components
        if weight
    )
    if not 0 < len(components) <= MAX_COMPONENTS:
        raise ValueError(f"has {len(components)} components; give from 1 to {MAX_COMPONENTS}")
    return Mixture(components) if len(components) > 1 else components[0][1]


def prior(value: object) -> Rate:
    """Read a prior in any of its forms."""
    if isinstance(value, Mixture):
        return value
    if isinstance(value, Mapping) and list(named := values.fields(value)) == ["mixture"]:
        return _mixture(named["mixture"])
    if isinstance(value, str) and re.search(r"\) *\+|[\d%] *[×x*·]? *[Bb]eta", value):
        terms = [_WEIGHTED.fullmatch(term) for term in re.split(r"(?<=\)) *\+", value)]
        if not all(terms):
            raise ValueError('must have the form "0.8 × Beta(4, 16) + 0.2 × Beta(1, 1)"')
        return _mixture([{"weight": term[1], "prior": term[2]} for term in terms if term])
    return _beta(value)
