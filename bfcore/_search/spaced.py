"""Designs with three or more equally spaced looks: one candidate for each final size."""

from bfcore._design.design import Looks
from bfcore._design.store import Store
from bfcore._model.lattice import Size
from bfcore._search.problem import Problem, Step
from bfcore._search.targets import misses


class SpacedSearch:
    """Answers the same questions as `InterimSearch`."""

    def __init__(self, problem: Problem, store: Store) -> None:
        self._problem, self._store = problem, store
        self._designs = {looks[-1]: looks for looks in problem.grid.equally_spaced(problem.stages)}
        self.finals = list(self._designs)

    def could_beat(self, ceiling: float, final_total: int) -> bool:
        """Whether a design with at least this final total could need fewer than ``ceiling``."""
        return final_total / self._problem.stages <= ceiling  # every trial reaches its first look

    def best(self, final: Size, ceiling: float) -> Step | None:
        """Return the verdict on this final size's design, or None if it needs over ``ceiling``."""
        problem, looks = self._problem, self._designs[final]
        # Most large designs are already too dear when cut short at their second look.
        for part in (looks[:2], looks):
            (course,) = problem.design(part)._courses([problem.ranking_prior], self._store)
            if course.expected_n > ceiling:
                return None
        miss = next(misses(problem.design(looks), problem.targets, self._store), None)
        return Step(looks, course.expected_n, miss)

    def nearest(self, final: Size) -> Looks | None:
        """Return the only design with this final size."""
        return self._designs[final]
