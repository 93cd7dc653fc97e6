"""The Bayes factor of observed counts, and all that follows from it under the study's plan."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

from bfcore._conduct.looks import AskedLook, AttainedLook, MissingLooksError
from bfcore._conduct.record import Outcome, Record, record_of, without_plan
from bfcore._core import inference
from bfcore._core.design import Design
from bfcore._core.lattice import MAX_LATTICE_SIZE, Size
from bfcore._core.priors import FixedRates, Mixture, Prior, Side
from bfcore._core.store import Store
from bfcore._core.summaries import Estimate, estimates
from bfcore._errors import Caution, InfeasibleError, InputError
from bfcore._keys import checks, values
from bfcore._keys.files import FORMAT
from bfcore._keys.keys import plain
from bfcore._keys.values import Counts
from bfcore._study import cautions, labels
from bfcore._study.display import Displayed, render
from bfcore._study.labels import Row
from bfcore._study.messages import worded
from bfcore._study.phrases import counted, evidence_in_words
from bfcore._study.result import Result, evaluated, find_design, measured
from bfcore._study.stored import plan_of
from bfcore._study.to_problem import targets_of

if TYPE_CHECKING:
    from bfcore._study.study import Study

_ERROR_RATES = ("power", "alpha", "nonbinding", "whole_null")  # the ends of their keys


@lru_cache(maxsize=4)  # one study is often asked about many counts
def _planned_design(study: Study) -> Design:
    return find_design(study, Store())[0]


def _exp(log_value: float) -> float:
    return math.exp(log_value) if log_value < 709.78 else math.inf


@dataclass(frozen=True, repr=False)
class Analysis(Displayed):
    """The evidence in observed counts. It shows as a table in a notebook, and as text in a shell.

    Each quantity is computed when it is first asked for, and is None where it does not apply.

    Attributes:
        study: The study, whose analysis priors and plan apply.
        counts: (responders, patients) for each arm, control first.
        log_bf01: The natural log of BF01, null over alternative. It is always finite.
    """

    study: Study
    counts: tuple[Counts, ...]
    log_bf01: float
    _look: AskedLook

    @property
    def _responders(self) -> Size:
        return tuple(responders for responders, _ in self.counts)

    @property
    def _size(self) -> Size:
        return tuple(patients for _, patients in self.counts)

    @property
    def bf01(self) -> float:
        """The evidence for H0 over H1; 0 or infinity beyond the range of floats."""
        return _exp(self.log_bf01)

    @property
    def bf10(self) -> float:
        """The evidence for H1 over H0, which is 1 / BF01."""
        return _exp(-self.log_bf01)

    @property
    def sentence(self) -> str:
        """The Bayes factor in words."""
        return evidence_in_words(self.study.model, self.log_bf01)

    @property
    def posterior_h1(self) -> float:
        """The posterior probability of H1, from BF01 and the study's ``prior_odds_h1``."""
        return 1 / (1 + _exp(self.log_bf01 - math.log(checks.prior_odds(vars(self.study)))))

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """The ``mean`` and 95% ``interval`` of each rate and of their ``difference``.

        They are posterior, under H1's analysis priors before truncation. The ``difference`` also
        has ``above_zero``, the posterior chance that it is positive.
        """
        arms = self.study.model.arm_names
        priors = (getattr(self.study, f"analysis_{arm}") for arm in arms)
        return estimates(arms, [p.updated(*c) for p, c in zip(priors, self.counts, strict=True)])

    @property
    def mixture_weights(self) -> dict[str, dict[str, list[float]]]:
        """By key, each analysis mixture's untruncated weights ``before`` and ``after`` the data."""
        counts = dict(zip(self.study.model.arm_names, self.counts, strict=True))
        counts["null"] = sum(self._responders), sum(self._size)
        weights = {}
        for role in self.study.model.roles:
            if isinstance(prior := getattr(self.study, f"analysis_{role}"), Mixture):
                stages = {
                    "before": prior,
                    "after": prior.updated(*counts[role.removeprefix("null_")]),
                }
                weights[f"analysis_{role}"] = {
                    when: [weight for weight, _ in each.components] for when, each in stages.items()
                }
        return weights

    @cached_property
    def _plan(self) -> Design | None:
        """The planned design, which may take a calibration. The counts have no part in it."""
        try:
            return self.study._stored or _planned_design(self.study._changed({"earlier": None}))
        except (InfeasibleError, InputError):  # the second: limits that leave no size to try
            has_one_rule = isinstance(self.study.k, float) and isinstance(
                self.study.k_f, float | None
            )
            if isinstance(self._look, int) or not has_one_rule:
                raise
            return None

    @cached_property
    def _record(self) -> Record:
        study, plan, asked = self.study, self._plan, self._look
        outcomes = []
        for counts in (*(study.earlier or ()), self.counts):
            responders, size = zip(*counts, strict=True)
            outcomes.append(Outcome(responders, size, study.model.log_bf01_at(responders, size)))
        if plan is None:
            return without_plan(study.rule, outcomes[-1], asked)
        if isinstance(asked, int) and asked > len(plan.looks):
            raise InputError(f"look: {asked} is past the design's last look, {len(plan.looks)}")
        targets = targets_of(study, study.model)
        try:
            return record_of(plan, outcomes, asked, targets, holds_alpha=study.hold_alpha)
        except MissingLooksError as error:
            raise InputError(
                f"earlier: gives {counted(len(outcomes) - 1, 'look')}, but the counts belong to "
                f"{self._name_of(*error.args)}; give every earlier look or, if one was skipped, "
                "name this look"
            ) from None

    def _name_of(self, look: AttainedLook) -> str:
        if not look.is_final and (self._look == "interim" or self._plan is None):
            return "an interim look"
        if self._plan is None:
            return "the final look" if self._look else "a look assumed to be final"
        return "look {} of {}".format(*look.place) if look.place else "an unplanned interim look"

    @property
    def decision(self) -> str:
        """``efficacy`` or ``futility``; else ``continue``, or ``inconclusive`` at the last look.

        If the look is in doubt, this is for the likelier look, and ``decisions`` has both.
        """
        return self._record.decision

    @property
    def decisions(self) -> dict[str, str]:
        """The decision if the counts are ``interim``, or ``final``; both if that is in doubt."""
        kinds = {False: "interim", True: "final"}
        return {kinds[each.is_final]: each.decision(self.log_bf01) for each in self._record.looks}

    @cached_property
    def attained(self) -> Result | None:
        """The plan evaluated at the attained size, with the other looks as planned."""
        design = self._record.here.design
        return evaluated(self.study, design, Store()) if design else None

    def _posterior(self, side: Side) -> Prior:
        """Return the posterior behind ``estimates``, cut to one side of the edge of H0."""
        prior = self.study.model.prior_on(side, checks.rates_for(vars(self.study), "analysis"))
        return prior.updated(self._responders, self._size)

    def _success_to_come(self, truth: Prior) -> float | None:
        here = self._record.here
        if here.is_final or here.design is None:
            return None
        return inference.success_to_come(here.design, here.earlier, self._responders, truth)

    @cached_property
    def predictive_success(self) -> float | None:
        """At an interim look, the chance of success if the trial goes on by its rule.

        Future patients are drawn from the posterior behind ``estimates``.
        """
        return self._success_to_come(self._posterior("any"))

    @cached_property
    def conditional_power(self) -> float | None:
        """The same chance, if future patients have the study's ``rates``."""
        return self._success_to_come(FixedRates(self.study.rates)) if self.study.rates else None

    @cached_property
    def unbiased(self) -> dict[str, float] | None:
        """Once the trial has ended, each arm's unbiased rate, if every stop is obeyed."""
        here, rates = self._record.here, None
        if self._record.has_ended and self._plan and here.earlier == 0:
            rates = tuple(responders / patients for responders, patients in self.counts)
        elif self._record.has_ended and here.design and not self._record.passed:
            rates = inference.unbiased_rates(here.design, here.earlier, self._responders)
        return dict(zip(self.study.model.arm_names, rates, strict=True)) if rates else None

    @cached_property
    def p_value(self) -> float | None:
        """Once it has ended, the largest chance under H0 of earlier success or as low a BF01.

        Futility stops are ignored if they do not bind, or if one was overruled. There is no
        p-value if the trial went on past an efficacy stop.
        """
        design = self._record.as_run
        return (
            inference.p_value(design, self._record.here.earlier, self._responders)
            if design
            else None
        )

    @cached_property
    def confidence_interval(self) -> tuple[float, float] | None:
        """Once it has ended, an exact 95% interval for the rate, or for treatment minus control.

        It allows for the same stops as ``p_value``. There is none after a stop that the committee
        was free to overrule, or for a two-sided test with interim stops.
        """
        if (design := self._record.as_run) is None or self._record.obstacle:
            return None
        return inference.confidence_interval(design, self._record.here.earlier, self._responders)

    @property
    def paragraph(self) -> str | None:
        """Once it has ended, text for the results, which says what allows for the stopping rule."""
        return " ".join(self._rendered("paragraph").split()) if self._record.has_ended else None

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """The warnings as records, each with a ``kind`` and its ``facts``."""
        return tuple(cautions.of_analysis(self))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Ignored keys, and any doubt about the analysis priors or about which look this is."""
        return worded(self.cautions)

    def to_dict(self) -> dict[str, Any]:
        """Return the analysis as plain data for JSON; a Bayes factor no float can hold is None."""
        fits, attained, model = abs(self.log_bf01) < 700, self.attained, self.study.model
        study = self.study._changed({"observed": self.counts}).to_dict()
        added = ("predictive_success", "conditional_power", "unbiased", "p_value", "paragraph")
        return {
            "format": FORMAT,
            "study": study,
            "counts": dict(zip(model.arm_names, study["observed"], strict=True)),
            "priors": {"h0": str(model.analysis_h0), "h1": str(model.analysis_h1)},
            "log_bf01": self.log_bf01,
            "bf01": self.bf01 if fits else None,
            "bf10": self.bf10 if fits else None,
            "sentence": self.sentence,
            "look": self._name_of(self._record.here),
            "thresholds": self._record.here.thresholds._asdict(),
            "decision": self.decision,
            "decisions": self.decisions,
            "posterior_h1": self.posterior_h1,
            "estimates": {
                name: {
                    "mean": found.mean,
                    "interval": list(found.interval),
                    **getattr(found, "__dict__", {}),
                }
                for name, found in self.estimates.items()
            },
            "mixture_weights": self.mixture_weights or None,
            **{name: getattr(self, name) for name in added},
            "confidence_interval": plain(self.confidence_interval),
            "plan": self._plan and plan_of(self._plan),
            "attained": attained and {"looks": plain(attained.design.looks), **measured(attained)},
            "warnings": list(self.warnings),
        }

    def _rendered(self, macro: str) -> str:
        return render(
            "analysis.txt",
            macro,
            analysis=self,
            odds=checks.prior_odds(vars(self.study)),
            beyond_edge=self._posterior(
                "above" if self.study.model.direction > 0 else "below"
            ).mass,
        )

    def _rows(self) -> list[Row]:
        lines = (line.partition("\t") for line in self._rendered("rows").splitlines())
        rows = [(label, value) for label, _, value in lines]
        if self._record.is_off_plan and self.attained:
            named = labels.shown_values(self.attained).items()
            shown = [value for key, value in named if key.endswith(_ERROR_RATES)]
            rows += [
                ("At the attained sizes", str(self.attained.design)),
                *labels.value_rows(shown),
            ]
        return rows


def analyse(study: Study, counts: tuple[Counts, ...], look: AskedLook) -> Analysis:
    """Return the analysis of valid counts. Only the Bayes factor is computed now."""
    checks.check_earlier(vars(study), counts)
    if look is None and counts == study.observed:
        look = study._stored_look
    look = look.strip().lower() if isinstance(look, str) else look
    if look is not None and look not in ("interim", "final", "stopped"):
        try:
            look = values.whole(1, MAX_LATTICE_SIZE)(look)
        except ValueError:
            raise checks.refuse(
                "look", look, "must be interim, final, stopped or a look's number"
            ) from None
    return Analysis(study, counts, study.model.log_bf01_at(*zip(*counts, strict=True)), look)
