"""Numbers, sizes and rates in words."""

import math
from collections.abc import Sequence
from itertools import groupby

from bfcore._core.bayes_factors import Hypotheses
from bfcore._core.lattice import Size
from bfcore._core.rule import EVIDENCE, LOG_TIE, Rule


def from_log(log_value: float, digits: int = 5) -> str:
    """Write a Bayes factor from its log, even where no float could hold it."""
    if abs(log_value) < 700:
        return f"{math.exp(log_value):.{digits}g}"
    exponent = math.floor(log_value / math.log(10))
    leading = math.exp(log_value - exponent * math.log(10))
    written, _, carry = f"{leading:.{digits - 1}e}".partition("e")
    return f"{written}e{exponent + int(carry):+d}"


def threshold_text(value: float) -> str:
    """Write a threshold as 1/10, or as the short decimal that it is, or else to four digits."""
    inverse = 1 / value
    if 1.5 < inverse < 1e9 and math.isclose(inverse, round(inverse), rel_tol=1e-12):
        return f"1/{round(inverse)}"
    short = f"{value:.8g}"
    return short if math.isclose(float(short), value, rel_tol=1e-13) else f"{value:.4g}"


def chance_text(value: float) -> str:
    """Write a probability to four decimals, without rounding it to a false 0 or 1."""
    if 0 < value < 0.00005:
        return "<0.0001"
    return ">0.9999" if 0.99995 <= value < 1 - 1e-12 else f"{value:.4f}"


def uncertain(chance: float) -> str:
    """Write a posterior probability. Data never make one certain, whatever a float rounds to."""
    return chance_text(min(max(chance, 1e-9), 1 - 1e-9))


def p_text(value: float) -> str:
    """Write a p-value. A large one says no more than p > 0.5, since a tie in the counts gives 1."""
    if value > 0.5 or value < 0.0001:
        return "p > 0.5" if value > 0.5 else "p < 0.0001"
    return f"p = {value:.4f}"


def signed(value: float) -> str:
    """Write a rate or a difference to three decimals, with a true minus sign."""
    return f"{value:z.3f}".replace("-", "−")


def interval_text(ends: Sequence[float]) -> str:
    """Write '−0.187 to 0.138'."""
    return " to ".join(map(signed, ends))


def ratio_text(value: float) -> str:
    """Write a ratio to three significant digits."""
    return three_digits(math.log(value))


def level_text(level: float) -> str:
    """Write a confidence level as '95%'."""
    return f"{100 * level:.6g}%"


def percent(chance: float) -> str:
    """Write a probability as `chance_text` does, but in per cent."""
    if 0 < chance < 0.00005:
        return "under 0.01%"
    return "over 99.99%" if 0.99995 <= chance < 1 - 1e-12 else f"{chance:.2%}"


def three_digits(log_value: float, thresholds: Sequence[float | None] = ()) -> str:
    """Write a Bayes factor for a journal, with more digits if three would cross a threshold."""
    if abs(log_value) > math.log(1e6):
        return from_log(log_value, 3)
    value = math.exp(log_value)
    for digits in range(3, 10):
        short = float(f"{value:.{digits}g}")
        if all((short < k) == (value * (1 + LOG_TIE) < k) for k in thresholds if k):
            break
    return f"{short:,.{max(0, digits - 1 - math.floor(math.log10(short)))}f}"


def evidence_in_words(model: Hypotheses, log_bf01: float) -> str:
    """Write a Bayes factor as a sentence that starts from the hypothesis which it favours."""
    named = [f"H0 ({model.h0})", f"H1 ({model.h1})"]
    favoured, other = named if log_bf01 >= 0 else named[::-1]
    factor = three_digits(abs(log_bf01))
    return f"The data are {factor} times as likely under {favoured} as under {other}."


def claim(model: Hypotheses) -> str:
    """Return what a trial declares when BF01 < k: efficacy, non-inferiority, a difference..."""
    return model.claim


def claim_label(model: Hypotheses) -> str:
    """Return `claim` as a heading or legend entry."""
    return claim(model).removeprefix("a ")


def responders(model: Hypotheses) -> str:
    """Return the word for the patients who are counted."""
    return "responders" if model.event == "response" else "events"


def evidence_for_h0(rule: Rule) -> str:
    """Return what it is to pass the last look's k_f. Below 3 that is not compelling."""
    bar = rule.last.k_f or EVIDENCE
    return "compelling evidence for H0" if bar >= EVIDENCE else f"BF01 ≥ {threshold_text(bar)}"


def evidence_label(rule: Rule) -> str:
    """Return `evidence_for_h0` as the start of a label that goes on to name the hypothesis."""
    return sentence_case(evidence_for_h0(rule)).removesuffix(" for H0")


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


def looks_in_words(looks: Sequence[int]) -> str:
    """Write 'look 2' or 'looks 1–3 and 7'."""
    groups = groupby(enumerate(looks), lambda pair: pair[1] - pair[0])
    stretches = [[look for _, look in group] for _, group in groups]
    spans = [span(stretch[0], stretch[-1]) for stretch in stretches]
    return f"look{'s' if len(looks) > 1 else ''} {listed(spans)}"


def conditions(thresholds: Sequence[float | None], sign: str) -> str:
    """Write each look's threshold: 'if BF01 ≥ 2 at look 1, or if BF01 ≥ 3 at the final look'."""
    looks: dict[float, list[int]] = {}
    for look, value in enumerate(thresholds, 1):
        if value is not None:
            looks.setdefault(value, []).append(look)
    if len(looks) > 6:
        return f"if BF01 {sign} the look's own threshold (the plan lists them)"
    count = len(thresholds)
    named = {tuple(range(1, count + 1)): "any look", (count,): "the final look"}
    places = ((v, named.get(tuple(at)) or looks_in_words(at)) for v, at in looks.items())
    return ", or ".join(f"if BF01 {sign} {threshold_text(v)} at {place}" for v, place in places)


def patients(size: Size) -> str:
    """Write the size of a look, with the arms named."""
    if len(size) == 1:
        return counted(size[0], "patient")
    if size[0] == size[1]:
        return f"{counted(size[0], 'patient')} per arm"
    return f"{size[0]:,} control and {counted(size[1], 'treatment patient')}"


def at_rates(rates: Sequence[float], digits: str = ".4g") -> str:
    """Write true rates, with the arms named."""
    written = [format(rate, digits) for rate in rates]
    if len(rates) == 1:
        return f"a true rate of {written[0]}"
    if written[0] == written[1]:
        return f"a true rate of {written[0]} in both arms"
    return f"true rates of {written[0]} on control and {written[1]} on treatment"


def control_rates(ends: Sequence[float]) -> str:
    """Write 'control rate 0.2' or 'control rates 0.1 to 0.3'."""
    low, high = ends
    return f"control rate {low:g}" if low == high else f"control rates {low:g} to {high:g}"


def null_range(model: Hypotheses) -> str:
    """Write to which control rates the worst case is confined, after a space; or nothing."""
    return "" if model.null_rates == (0, 1) else f" at {control_rates(model.null_rates)}"
