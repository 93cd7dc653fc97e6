"""Which characteristics a study shows, in which order, and under which labels."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from bfcore._core.bayes_factors import Hypotheses
from bfcore._core.design import Design
from bfcore._core.frequentist import no_effect
from bfcore._keys.values import enrolled
from bfcore._study.in_patients import rule_in_patients
from bfcore._study.phrases import (
    chance_text,
    conditions,
    control_rates,
    evidence_label,
    null_range,
)
from bfcore._study.to_problem import has_bayesian_targets, has_design_priors

if TYPE_CHECKING:
    from bfcore._study.result import Result
    from bfcore._study.study import Study

Row = tuple[str, str]
"""A label and its value."""

_MOST_LOOKS_LISTED = 5


class Label(NamedTuple):
    """The name of a quantity, and a shorter one for a narrow column if it needs that."""

    full: str
    short: str = ""


LABELS = {
    "design": Label("Design"),
    "first_total": Label("Patients at the first look", "First look, total"),
    "final_total": Label("Most patients"),
    "power": Label("Power, prior average"),
    "type1_error": Label("Type-I error, prior average"),
    "ce_h0": Label("Compelling evidence under H0", "Compelling evidence, H0"),
    "futility_h0": Label("Early futility stop under H0", "Early futility, H0"),
    "expected_n": Label("Expected patients", "E[N]"),
    "expected_n_h0": Label("Expected patients under H0", "E[N|H0]"),
    "expected_n_h1": Label("Expected patients under H1", "E[N|H1]"),
    "frequentist_type1_error": Label("Worst-case type-I error"),
    "frequentist_power": Label("Power at the rates"),
    "frequentist_expected_n": Label("Expected patients, no effect", "E[N] at the control rate"),
    "frequentist_expected_n_at_rates": Label("Expected patients at the rates", "E[N] at the rates"),
}
"""By the name of its column in `bfcore.tables`. `labels_for` fits these to one study."""


class ShownValue(NamedTuple):
    """One characteristic, as every output shows it."""

    label: str
    text: str
    target: str
    is_missed: bool


def leads_with_rates(study: Study) -> bool:
    """Whether the study is about fixed rates, and not about averages over design priors."""
    return not has_bayesian_targets(study) and bool(study.rates or study.frequentist_alpha)


def shows_averages(study: Study) -> bool:
    """Whether averages over the design priors mean anything to whoever wrote the study."""
    return not leads_with_rates(study) or has_design_priors(study)


def _named_rates(design: Design, rates: tuple[float, ...]) -> str:
    if len(set(rates)) == 1:
        return f"rate {rates[0]:.4g}"
    arms = zip(design.model.arm_names, rates, strict=True)
    return ", ".join(f"{arm} {rate:.4g}" for arm, rate in arms)


def labels_for(study: Study, design: Design) -> dict[str, str]:
    """Return the labels of what a study shows, with what it targeted first.

    A characteristic that can have a target goes by that target's key.
    """
    model, is_sequential = design.model, len(design.looks) > 1
    null = no_effect(model, study.rates)
    is_point = model.p0 is not None and model.has_point_null
    under_h0 = f"at rate {model.p0:g}" if is_point else "under H0, prior average"
    at_null = null and f"at {_named_rates(design, null.rates)}"
    at_plan = study.rates and f"at {_named_rates(design, study.rates)}"
    is_power = study.rates and model.is_in_h1(study.rates)
    is_binding = design.rule.binding_futility or not is_sequential
    ignoring = "" if is_binding else ", futility stops ignored"
    span = study.power_rates if model.p0 is None else None
    is_confined = model.p0 is None and model.null_rates != (0, 1)
    averages = {
        "power": LABELS["power"].full,
        "alpha": (f"Type-I error {under_h0}" if is_point else LABELS["type1_error"].full)
        + ignoring,
        "ce_h0": f"{evidence_label(design.rule)} {under_h0}",
        "futility_h0": (is_sequential or study.futility_h0) and f"Early futility stop {under_h0}",
        "expected_n_h0": is_sequential and f"Expected patients {under_h0}",
        "expected_n_h1": is_sequential and f"{LABELS['expected_n_h1'].full}, prior average",
    }
    at_rates = {
        "frequentist_power": at_plan and f"{'Power' if is_power else 'False claim'} {at_plan}",
        "frequentist_least_power": span and f"Least power at {control_rates(span)}",
        "frequentist_alpha": f"Worst-case type-I error{null_range(model)}{ignoring}",
        "nonbinding": is_sequential and is_binding and "Worst case if futility stops are ignored",
        "whole_null": is_confined and f"Worst-case type-I error at any control rate{ignoring}",
        "frequentist_futility": is_sequential and at_null and f"Early futility stop {at_null}",
        "frequentist_expected_n": is_sequential and at_null and f"Expected patients {at_null}",
        "frequentist_expected_n_at_rates": is_sequential
        and at_plan
        and f"Expected patients {at_plan}",
    }
    # Each average stands next to its value at fixed rates.
    order = ["power", "frequentist_power", "frequentist_least_power", "alpha", "frequentist_alpha"]
    order += ["nonbinding", "whole_null", *averages, *at_rates]
    if leads_with_rates(study):
        order = [*at_rates, *(averages if shows_averages(study) else ())]
    shown: dict[str, str] = {}
    for key in order:
        if (label := (averages | at_rates)[key]) and label not in shown.values():
            shown[key] = str(label)
    return shown


def shown_values(result: Result, labels: dict[str, str] | None = None) -> dict[str, ShownValue]:
    """Return as text the characteristics that a result's study shows, or those with a label.

    A value that misses its target gets as many digits as it takes to show the miss.
    """
    study, found, fixed = result.study, result.characteristics, result.frequentist
    values = vars(found) | {f"frequentist_{name}": value for name, value in vars(fixed).items()}
    values |= {"alpha": found.type1_error, "frequentist_alpha": fixed.type1_error}
    values["nonbinding"] = fixed.type1_error_nonbinding
    values["whole_null"] = fixed.type1_error_whole_null
    misses, shown = {miss.target.key: miss for miss in result._misses}, {}
    for key, label in (labels or labels_for(study, result.design)).items():
        value, bound = values[key], getattr(study, key.replace("_least", ""), None)
        text = f"{value:.2f}" if "expected_n" in key else chance_text(value)
        target = f"{'≤' if key.endswith('alpha') else '≥'} {bound:g}" if bound else ""
        if miss := misses.get(key):
            text = f"{miss.reached:.{miss.digits}f}"
        shown[key] = ShownValue(label, text, target, key in misses)
    return shown


def value_rows(shown: Iterable[ShownValue]) -> list[Row]:
    """Return a row for each characteristic, with its target."""
    return [(v.label, f"{v.text} (target {v.target})" if v.target else v.text) for v in shown]


def hypothesis_rows(study: Study, model: Hypotheses) -> list[Row]:
    """Return the rows that say in words what is tested."""
    title = [("Title", " ".join(study.title.split()))] if study.title else []
    return [*title, ("H0 (null)", model.h0), ("H1 (alternative)", model.h1)]


def result_rows(result: Result) -> list[Row]:
    """Return the sizes and the rule first, then what is tested and the characteristics."""
    study, design, count = result.study, result.design, len(result.design.looks)

    def by_arm(size: tuple[int, ...]) -> str:
        return " + ".join(f"{n} {arm}" for n, arm in zip(size, design.model.arm_names, strict=True))

    rows, to_enrol = [("Design", str(design))], enrolled(design.looks, study.dropout)
    in_patients = []
    for number, size in enumerate(design.looks, 1):
        if number <= _MOST_LOOKS_LISTED or number == count:
            enrol = f"; enrol {by_arm(to_enrol[number - 1])}" if study.dropout else ""
            rows.append((f"Look {number}", by_arm(size) + enrol))
            if rule := rule_in_patients(design, number - 1, study.rates):
                in_patients.append((f"Look {number}, in patients", rule))
        elif number == count - 1:
            rows.append(("…", "the JSON and the plan list every look"))
    k, k_f = zip(*(look.thresholds for look in design._schedule), strict=True)
    is_advice = any(k_f[:-1]) and not design.rule.binding_futility
    advice = "; an early stop is recommended, but not binding" if is_advice else ""
    return [
        *rows,
        (f"Declare {design.model.claim}", conditions(k, "<")),
        ("End for futility", conditions(k_f, "≥") + advice),
        *in_patients,
        ("BF01 (null over alternative)", "the Bayes factor; small values favour H1"),
        *hypothesis_rows(study, design.model),
        *value_rows(shown_values(result).values()),
        *(("Note", note) for note in result.notes),
    ]
