"""Which look of a plan some counts belong to, and the design that the trial has then attained."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from bfcore._core.design import Design, without_futility
from bfcore._core.inference import is_reachable
from bfcore._core.lattice import MAX_LATTICE_SIZE, Size
from bfcore._core.rule import Thresholds, rule_from
from bfcore._errors import InputError
from bfcore._study.phrases import counted
from bfcore._study.values import Counts

# With this share of its final size, a trial may be over; with that, it probably is.
_MAY_BE_OVER, _PROBABLY_OVER = 0.8, 0.85


class AttainedLook(NamedTuple):
    """A look of the plan, at the size that the counts have."""

    name: str
    thresholds: Thresholds  # those that end the trial here
    is_final: bool
    design: Design | None = None  # with the attained size, if there can be such a design
    look: int = 0  # its index in that design

    def decision(self, log_bf01: float) -> str:
        """Return what the rule makes of a Bayes factor."""
        efficacy, futility = self.thresholds.regions(log_bf01)
        if efficacy or futility:
            return "futility" if futility else "efficacy"
        return "inconclusive" if self.is_final else "continue"


def _at_extra_look(plan: Design, before: int) -> Thresholds:
    """Return the thresholds of an unplanned interim look that comes before a planned one."""
    # It borrows the thresholds of the interim look before it, or else those for any look.
    if before:
        return plan.rule.acting(len(plan.looks))[before - 1]
    is_listed = isinstance(plan.rule.k, tuple) or isinstance(plan.rule.k_f, tuple)
    return Thresholds(None, None) if is_listed else plan.rule.acting(2)[0]


def _nearest(sizes: Sequence[Size], others: Sequence[Size], count: int) -> list[int]:
    """Return the positions of those ``count`` sizes that are nearest to any of the others."""
    gaps = [min((abs(sum(size) - sum(o)) for o in others), default=0) for size in sizes]
    return sorted(sorted(range(len(sizes)), key=gaps.__getitem__)[:count])


def _with_earlier(plan: Design, sizes: Sequence[Size], replaced: int) -> Design:
    """Return the plan with its first ``replaced`` looks as they were: moved, skipped or added."""
    planned, acting = plan.looks[:replaced], plan.rule.acting(len(plan.looks))
    count = min(len(sizes), replaced)
    kept = dict(zip(_nearest(sizes, planned, count), _nearest(planned, sizes, count), strict=True))
    thresholds: list[Thresholds] = []
    for look in range(len(sizes)):
        # An added look could have declared success, but no futility stop was promised there.
        added = Thresholds(_at_extra_look(plan, sum(i < look for i in kept)).k, None)
        thresholds.append(acting[kept[look]] if look in kept else added)
    rule = rule_from([*thresholds, *acting[replaced:]], plan.rule.binding_futility)
    return replace(plan, rule=rule, looks=(*sizes, *plan.looks[replaced:]))


def _attained(
    plan: Design, size: Size, look: int, name: str, is_extra: bool = False
) -> AttainedLook:
    """Put ``size`` in place of a planned look, or before it as an extra one."""
    thresholds = plan.rule.acting(len(plan.looks))
    if is_extra:
        thresholds.insert(look, _at_extra_look(plan, look))
    here, is_final = thresholds[look], look == len(thresholds) - 1
    # Other looks keep their planned sizes, as far as the attained one leaves room for them.
    sizes = [tuple(map(min, other, size)) for other in plan.looks[:look]]
    sizes += [
        size,
        *(tuple(map(max, other, size)) for other in plan.looks[look + (not is_extra) :]),
    ]
    kept = [index for index, other in enumerate(sizes) if other != size or index == look]
    if max(size) > MAX_LATTICE_SIZE or (kept[-1] == look and not is_final):
        return AttainedLook(name, here, is_final, None, kept.index(look))
    rule = rule_from([thresholds[index] for index in kept], plan.rule.binding_futility)
    design = replace(plan, rule=rule, looks=tuple(sizes[index] for index in kept))
    return AttainedLook(name, here, is_final, design, kept.index(look))


def looks_meant(
    plan: Design, size: Size, named: int | str | None, earlier: Sequence[Size]
) -> list[AttainedLook]:
    """Return the look most likely meant, and a second if it is unclear that the trial is over."""
    count, past = len(plan.looks), len(earlier)
    if isinstance(named, int) and named > count:
        raise InputError(f"look: {named} is past the design's last look, {count}")
    if earlier:
        number = count if named == "final" else named if isinstance(named, int) else None
        plan = _with_earlier(plan, earlier, number - 1 if number else min(past, count - 1))
        named = past + 1 if number else named
    found = _looks_meant(plan, size, named, past)
    if earlier and found[0].look != past:
        raise InputError(
            f"earlier: gives {counted(past, 'look')}, but the counts belong to {found[0].name}; "
            "give every earlier look or, if one was skipped, name this look"
        )
    return found


def _looks_meant(
    plan: Design, size: Size, named: int | str | None, past: int
) -> list[AttainedLook]:
    count, total, final_total = len(plan.looks), sum(size), sum(plan.looks[-1])
    gaps = [abs(sum(planned) - total) for planned in plan.looks]
    nearest = gaps.index(min(gaps))
    if past and (nearest < count - 1 or total < _PROBABLY_OVER * final_total):
        nearest = past  # the earlier counts tell how many looks there have been

    def planned(look: int) -> AttainedLook:
        return _attained(plan, size, look, f"look {look + 1} of {count}")

    if isinstance(named, int) or named == "final":
        return [planned(count - 1 if named == "final" else int(named) - 1)]
    interim = planned(nearest)
    if nearest == count - 1:
        interim = _attained(plan, size, count - 1, "an unplanned interim look", is_extra=True)
    if named in ("interim", "stopped"):
        return [interim._replace(name="an interim look") if named == "interim" else interim]
    if size == plan.looks[nearest] or total >= final_total:
        return [planned(nearest)]
    if nearest == count - 1 and total >= _PROBABLY_OVER * final_total:
        return [planned(nearest), interim]
    may_be_over = nearest == count - 1 or total >= _MAY_BE_OVER * final_total
    return [interim, planned(count - 1)] if may_be_over else [interim]


class Overrun(NamedTuple):
    """A stop that the rule called for, and that the trial went past."""

    stop: str  # efficacy or futility
    look: int | None  # from 1; None if only the later counts show that there was such a stop


def overrun(
    here: AttainedLook, responders: Size, earlier: Sequence[Sequence[Counts]]
) -> Overrun | None:
    """Return the gravest stop that a trial is known to have gone past."""
    if (design := here.design) is None or here.look == 0:
        return None
    found = []
    for look, counts in enumerate(earlier):
        log_bf01 = design.model.log_bf01_at(*zip(*counts, strict=True))
        efficacy, futility = design.rule.acting(len(design.looks))[look].regions(log_bf01)
        if efficacy or futility:
            found.append(Overrun("efficacy" if efficacy else "futility", look + 1))
    if not earlier and not is_reachable(design, here.look, responders):
        only_futility = is_reachable(without_futility(design), here.look, responders)
        found.append(Overrun("futility" if only_futility else "efficacy", None))
    return min(found, default=None)
