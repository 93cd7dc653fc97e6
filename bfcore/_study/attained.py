"""Which look of a plan some counts belong to, and the design that the trial has then attained."""

from dataclasses import replace
from typing import NamedTuple

from bfcore._core.design import Design
from bfcore._core.lattice import MAX_LATTICE_SIZE, Size
from bfcore._core.rule import Thresholds, rule_from
from bfcore._errors import InputError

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


def _attained(
    plan: Design, size: Size, look: int, name: str, is_extra: bool = False
) -> AttainedLook:
    """Put ``size`` in place of a planned look, or before it as an extra one."""
    thresholds = plan.rule.acting(len(plan.looks))
    if is_extra:
        # It borrows the thresholds of the interim look before it, or else those for any look.
        is_listed = isinstance(plan.rule.k, tuple) or isinstance(plan.rule.k_f, tuple)
        lone = Thresholds(None, None) if is_listed else plan.rule.acting(2)[0]
        thresholds.insert(look, thresholds[look - 1] if look else lone)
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


def looks_meant(plan: Design, size: Size, named: int | str | None) -> list[AttainedLook]:
    """Return the look most likely meant, and a second if it is unclear that the trial is over."""
    count, total, final_total = len(plan.looks), sum(size), sum(plan.looks[-1])
    if isinstance(named, int) and named > count:
        raise InputError(f"look: {named} is past the design's last look, {count}")
    gaps = [abs(sum(planned) - total) for planned in plan.looks]
    nearest = gaps.index(min(gaps))

    def planned(look: int) -> AttainedLook:
        return _attained(plan, size, look, f"look {look + 1} of {count}")

    if isinstance(named, int) or named == "final":
        return [planned(count - 1 if named == "final" else int(named) - 1)]
    interim = planned(nearest)
    if nearest == count - 1:
        interim = _attained(plan, size, count - 1, "an unplanned interim look", is_extra=True)
    if named == "interim":
        return [interim._replace(name="an interim look")]
    if size == plan.looks[nearest] or total >= final_total:
        return [planned(nearest)]
    if nearest == count - 1 and total >= _PROBABLY_OVER * final_total:
        return [planned(nearest), interim]
    may_be_over = nearest == count - 1 or total >= _MAY_BE_OVER * final_total
    return [interim, planned(count - 1)] if may_be_over else [interim]
