"""Which look of a plan some counts belong to, and the design that the trial has then attained."""

from collections.abc import Sequence
from typing import NamedTuple

from bfcore._core.design import Design, Look
from bfcore._core.lattice import MAX_LATTICE_SIZE, Size
from bfcore._core.rule import Thresholds

# With this share of its final size, a trial may be over; with that, it probably is.
_MAY_BE_OVER, _PROBABLY_OVER = 0.8, 0.85

AskedLook = int | str | None
"""A planned look's number from 1, or interim, final or stopped; None leaves it to the sizes."""


class AttainedLook(NamedTuple):
    """A look of the plan, at the size that the counts have."""

    thresholds: Thresholds  # those that end the trial here
    is_final: bool
    place: tuple[int, int] | None = None  # (2, 3) for look 2 of 3; None if it was not planned
    design: Design | None = None  # with the attained size, if there can be such a design
    earlier: int = 0  # how many looks come before it in that design

    def decision(self, log_bf01: float) -> str:
        """Return what the rule makes of a Bayes factor."""
        efficacy, futility = self.thresholds.regions(log_bf01)
        if efficacy or futility:
            return "futility" if futility else "efficacy"
        return "inconclusive" if self.is_final else "continue"


class MissingLooksError(Exception):
    """The counts belong to the `AttainedLook` that it holds, but fewer earlier looks were given."""


def _at_extra_look(plan: Design, before: int) -> Thresholds:
    """Return the thresholds of an unplanned interim look that comes before a planned one."""
    # It borrows the thresholds of the interim look before it, or else those for any look.
    if before:
        return plan._schedule[before - 1].thresholds
    is_listed = isinstance(plan.rule.k, tuple) or isinstance(plan.rule.k_f, tuple)
    return Thresholds(None, None) if is_listed else plan.rule.acting(2)[0]


def _nearest(sizes: Sequence[Size], others: Sequence[Size], count: int) -> list[int]:
    """Return the positions of those ``count`` sizes that are nearest to any of the others."""
    gaps = [min((abs(sum(size) - sum(o)) for o in others), default=0) for size in sizes]
    return sorted(sorted(range(len(sizes)), key=gaps.__getitem__)[:count])


def _with_earlier(plan: Design, sizes: Sequence[Size], replaced: int) -> Design:
    """Return the plan with its first ``replaced`` looks as they were: moved, skipped or added."""
    planned, schedule, count = plan.looks[:replaced], plan._schedule, min(len(sizes), replaced)
    kept = dict(zip(_nearest(sizes, planned, count), _nearest(planned, sizes, count), strict=True))
    held = []
    for look, size in enumerate(sizes):
        # An added look could have declared success, but no futility stop was promised there.
        added = Thresholds(_at_extra_look(plan, sum(i < look for i in kept)).k, None)
        held.append(Look(size, schedule[kept[look]].thresholds if look in kept else added))
    return plan._with_schedule([*held, *schedule[replaced:]])


def _attained(plan: Design, size: Size, look: int, *, is_extra: bool = False) -> AttainedLook:
    """Put ``size`` in place of a planned look, or before it as an extra one."""
    schedule = plan._schedule
    thresholds = _at_extra_look(plan, look) if is_extra else schedule[look].thresholds
    before, after = schedule[:look], schedule[look + (not is_extra) :]
    is_final, place = not after, None if is_extra else (look + 1, len(schedule))
    # Other looks keep their planned sizes, as far as the attained one leaves room for them.
    before, after = (
        [Look(held, each) for other, each in side if (held := tuple(map(end, other, size))) != size]
        for side, end in ((before, min), (after, max))
    )
    design = None
    if max(size) <= MAX_LATTICE_SIZE and (after or is_final):
        design = plan._with_schedule([*before, Look(size, thresholds), *after])
    return AttainedLook(thresholds, is_final, place, design, len(before))


def looks_meant(
    plan: Design, size: Size, asked: AskedLook, earlier: Sequence[Size]
) -> list[AttainedLook]:
    """Return the look most likely meant, and a second if it is unclear that the trial is over."""
    count, past = len(plan.looks), len(earlier)

    def numbered(number: int) -> AttainedLook:
        if not earlier:
            return _attained(plan, size, number - 1)
        return _attained(_with_earlier(plan, earlier, number - 1), size, past)

    if isinstance(asked, int) or asked == "final":
        return [numbered(count if asked == "final" else int(asked))]
    so_far = _with_earlier(plan, earlier, min(past, count - 1)) if earlier else plan
    last, total, final_total = len(so_far.looks) - 1, sum(size), sum(plan.looks[-1])
    gaps = [abs(sum(planned) - total) for planned in so_far.looks]
    nearest = gaps.index(min(gaps))
    if past and (nearest < last or total < _PROBABLY_OVER * final_total):
        nearest = past  # the earlier counts tell how many looks there have been
    likeliest = _attained(so_far, size, nearest, is_extra=nearest == last)
    others = []
    if asked is None and (size == so_far.looks[nearest] or total >= final_total):
        likeliest = _attained(so_far, size, nearest)
    elif asked is None and nearest == last and total >= _PROBABLY_OVER * final_total:
        likeliest, others = _attained(so_far, size, last), [likeliest]
    elif asked is None and (nearest == last or total >= _MAY_BE_OVER * final_total):
        others = [numbered(count)._replace(place=(last + 1, last + 1))]
    if earlier and likeliest.earlier != past:
        raise MissingLooksError(likeliest)
    return [likeliest, *others]
