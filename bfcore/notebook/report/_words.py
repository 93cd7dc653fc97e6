"""The words that the sections of a report share."""

from collections.abc import Sequence

from bfcore._model.lattice import Size
from bfcore._study.result import Result
from bfcore._study.sizes import each_arm
from bfcore._study.study import Study

TARGETS = {
    "power": "power",
    "alpha": "type-I error",
    "ce_h0": "compelling evidence under H0",
    "futility_h0": "early futility stop under H0",
    "frequentist_power": "power at the planned rates",
    "frequentist_alpha": "worst-case type-I error",
}


def sentence_case(text: str) -> str:
    """Capitalise the first letter, and leave H0 and BF01 as they are."""
    return text[:1].upper() + text[1:]


def listed(items: Sequence[str]) -> str:
    """Write 'a, b and c'."""
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def counted(number: int, noun: str) -> str:
    """Write '1 look' or '3 looks'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def span(first: int, last: int) -> str:
    """Write '3' or '3–7'."""
    return str(first) if first == last else f"{first}–{last}"


def percent(chance: float) -> str:
    """Write a probability with the digits that the tables show, and no false 0% or 100%."""
    if 0 < chance < 0.00005:
        return "under 0.01%"
    return "over 99.99%" if 0.99995 <= chance < 1 - 1e-12 else f"{chance:.2%}"


def patients(size: Size) -> str:
    """Write the size of a look, with the arms named."""
    if len(size) == 1:
        return counted(size[0], "patient")
    if size[0] == size[1]:
        return f"{counted(size[0], 'patient')} per arm"
    return f"{size[0]:,} control and {counted(size[1], 'treatment patient')}"


def at_rates(rates: Sequence[float], digits: str = "g") -> str:
    """Write true response rates, with the arms named."""
    written = [format(rate, digits) for rate in rates]
    if len(rates) == 1:
        return f"a true response rate of {written[0]}"
    if written[0] == written[1]:
        return f"a true response rate of {written[0]} in both arms"
    return f"true response rates of {written[0]} on control and {written[1]} on treatment"


def search_range(study: Study) -> str:
    """Write which sizes a search may use."""
    arms = len(study.model.arm_names)
    lowest, highest = each_arm(study.n_min, arms), each_arm(study.n_max, arms)
    is_even = len(set(lowest)) == len(set(highest)) == 1
    limits = f"from {f'{lowest[0]:,}' if is_even else patients(lowest)} to {patients(highest)}"
    if arms == 1:
        return limits
    if study.grid == "free":
        return f"{limits}, each arm sized on its own"
    if study.allocation == (1, 1):
        return f"{limits}, with {'equal' if study.grid == 'blocks' else 'near-equal'} arms"
    near = "" if study.grid == "blocks" else "as near as possible "
    control, treatment = study.allocation
    return f"{limits}, with control to treatment {near}in the ratio {control}:{treatment}"


def has_targets(study: Study) -> bool:
    """Whether any target is switched on."""
    return any(getattr(study, key) is not None for key in TARGETS)


def missed_keys(result: Result) -> list[str]:
    """Return the keys of the targets that a result misses."""
    return [miss.split()[0] for miss in result.missed]
