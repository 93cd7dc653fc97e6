"""The Bayes factor of observed counts, and all that follows from it under the study's plan."""

from __future__ import annotations

import math
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

from bfcore._conduct.looks import AskedLook, AttainedLook, MissingLooksError
from bfcore._conduct.record import Outcome, Record, record_of, without_plan
from bfcore._core import inference, orderings, unadjusted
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
    def _plan_or_error(self) -> Design | InfeasibleError | InputError:
        try:
            return self.study._stored or _planned_design(self.study._changed({"earlier": None}))
        except (InfeasibleError, InputError) as error:  # the second: no size is left to try
            return error

    @property
    def _plan(self) -> Design | None:
        """The planned design, which may take a calibration. The counts have no part in it."""
        return self._plan_or_error if isinstance(self._plan_or_error, Design) else None

    @property
    def _missing_plan(self) -> Exception | None:
        """Why there is no plan, if there can be no decision without one."""
        has_one_rule = isinstance(self.study.k, float) and isinstance(self.study.k_f, float | None)
        is_needed = isinstance(self._look, int) or not has_one_rule
        found = self._plan_or_error
        return found if is_needed and isinstance(found, Exception) else None

    @cached_property
    def _record(self) -> Record:
        if error := self._missing_plan:
            raise error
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
            return record_of(
                plan,
                outcomes,
                asked,
                targets,
                holds_alpha=study.hold_alpha,
                ordering=study.ordering,
            )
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

        If the look is in doubt, this is for the likelier look, and ``decisions`` has both. It is
        what the rule says, so it stays ``continue`` if the trial was closed for another reason.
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
        record, here, rates = self._record, self._record.here, None
        if not record.has_ended or record.status == "closed":
            return None
        if self._plan and here.earlier == 0:
            rates = tuple(responders / patients for responders, patients in self.counts)
        elif here.design and not record.passed:
            rates = inference.unbiased_rates(here.design, here.earlier, self._responders)
        return dict(zip(self.study.model.arm_names, rates, strict=True)) if rates else None

    @cached_property
    def unadjusted(self) -> dict[str, Any]:
        """The observed ``effect``, with Wilson's or Newcombe's ``interval`` for a fixed sample.

        With two arms the effect is treatment minus control, and there are also a ``risk_ratio``
        and an ``odds_ratio``. Each has an ``estimate`` and an ``interval``, or is None if a count
        of zero leaves it undefined. None of these allows for the stopping rule.
        """
        seen = self._responders, self._size, self.study.confidence_level
        ratios = unadjusted.ratios(*seen) if self.study.p0 is None else {}
        return {"effect": self._effect, "interval": self._usual_interval, **ratios}

    @property
    def _effect(self) -> float:
        return unadjusted.observed_effect(self._responders, self._size)

    @property
    def _usual_interval(self) -> list[float]:
        level = self.study.confidence_level
        return list(map(float, unadjusted.score_limits(self._responders, self._size, level)))

    @property
    def _is_opposite(self) -> bool:
        """Whether the whole unadjusted interval lies beyond no effect, on the side away from H1."""
        model = self.study.model
        gains = [model.direction * (end - (model.p0 or 0)) for end in self._usual_interval]
        return model.test != "two-sided" and max(gains) < min(0, model.margin)

    @cached_property
    def p_value(self) -> float | None:
        """Once it has ended, the largest chance under H0 of a result that ranks as high.

        The study's ``ordering`` does the ranking. The value holds whether or not a futility stop
        that does not bind is obeyed. There is none if the trial went on past an efficacy stop, or
        was closed when its rule said to continue.
        """
        if (design := self._record.as_run) is None:
            return None
        look, ordering = self._record.here.earlier, self.study.ordering
        return orderings.p_value(design, look, self._responders, ordering)

    @cached_property
    def _exact(self) -> orderings.ExactInterval | None:
        record, study = self._record, self.study
        if record.as_run is None or record.obstacle:
            return None
        seen = record.as_run, record.here.earlier, self._responders
        return orderings.exact_interval(*seen, study.ordering, study.confidence_level)

    @property
    def confidence_interval(self) -> tuple[float, float] | None:
        """Once it has ended, an exact interval for the rate, or for treatment minus control.

        It has the study's ``confidence_level``, and allows for the same stops as ``p_value``. The
        ``stagewise`` ordering gives none after a stop that the committee was free to overrule, or
        for a two-sided test with interim stops.
        """
        return self._exact.limits if self._exact else None

    @property
    def paragraph(self) -> str | None:
        """Once it has ended, text for the results, with a sentence on each departure from plan."""
        return " ".join(self._rendered("paragraph").split()) if self._record.has_ended else None

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """The warnings and notes as records, each with a ``kind`` and its ``facts``."""
        return tuple(cautions.of_analysis(self))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Ignored keys, and any doubt about the priors, the look or the exact interval."""
        return worded(self.cautions)

    @property
    def notes(self) -> tuple[str, ...]:
        """Remarks that help in reading the estimates."""
        return worded(self.cautions, notes=True)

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
            "asked_look": self._look,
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
            "unadjusted": deepcopy(self.unadjusted),
            "plan": self._plan and plan_of(self._plan),
            "attained": attained and {"looks": plain(attained.design.looks), **measured(attained)},
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def _rendered(self, macro: str) -> str:
        return render(
            "analysis.txt",
            macro,
            analysis=self,
            odds=checks.prior_odds(vars(self.study)),
            cautions=dict(self.cautions),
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

    def _all_rows(self) -> list[Row]:
        if error := self._missing_plan:
            return [("Bayes factor", self.sentence), ("Decision", f"There is no plan. {error}")]
        return super()._all_rows()


def read_look(look: object) -> AskedLook:
    """Read the argument that names a look."""
    look = look.strip().lower() if isinstance(look, str) else look
    if look is None or (isinstance(look, str) and look in ("interim", "final", "stopped")):
        return look
    try:
        return values.whole(1, MAX_LATTICE_SIZE)(look)
    except ValueError:
        cause = "must be interim, final, stopped or a look's number"
        raise checks.refuse("look", look, cause) from None


def analyse(study: Study, counts: tuple[Counts, ...], look: AskedLook) -> Analysis:
    """Return the analysis of valid counts. Only the Bayes factor is computed now."""
    checks.check_earlier(vars(study), counts)
    if look is None and counts == study.observed:
        look = study._stored_look
    log_bf01 = study.model.log_bf01_at(*zip(*counts, strict=True))
    return Analysis(study, counts, log_bf01, read_look(look))
