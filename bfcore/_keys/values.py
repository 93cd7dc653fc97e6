"""Numbers, sizes and thresholds as people write them. A reader raises ValueError with the cause."""

import difflib
import json
import math
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from numbers import Real
from operator import lt
from typing import TypeVar

import numpy as np

from bfcore._core.design import Looks
from bfcore._core.lattice import MAX_LATTICE_SIZE, Size
from bfcore._core.rule import PerLook
from bfcore._search.grid import MAX_SEARCH_SIZE

T = TypeVar("T")
Reader = Callable[[object], T]

_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_TYPOGRAPHY = {'"': "“”„", "'": "\u2018\u2019", "-": "\u2010\u2011–—−", " ": "\t\xa0\u2009\u202f"}
_PLAIN_SIGNS = {ord(sign): plain for plain, signs in _TYPOGRAPHY.items() for sign in signs}
_NULL = "null (None in Python)"
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def shown(value: object) -> str:
    """Quote a value in a one-line message, as the user wrote it but never at great length."""
    if isinstance(value, list | tuple):
        more = ", ..." if len(value) > 6 else ""
        parts = (list(part) if isinstance(part, tuple) else part for part in value[:6])
        inner = (shown(v) if np.isscalar(v) else reprlib.repr(v).replace("'", "") for v in parts)
        return f"[{', '.join(inner)}{more}]"
    if value is None or isinstance(value, float):
        return written(None if value is None else float(value))
    text = reprlib.repr(value).replace("'", "") if isinstance(value, Mapping) else str(value)
    text = "".join(c if c.isprintable() else " " for c in text[:200]).strip() or '""'
    return text if len(text) <= 60 else f"{text[:57]}..."


def written(value: object) -> str:
    """Write a key's value in full, as a study file would give it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{name}: {written(entry)}' for name, entry in value.items())}}}"
    if isinstance(value, float):
        is_fraction = 1e-6 < value < 0.5 and decimals(value) > 12 and 1 / round(1 / value) == value
        return f"1/{round(1 / value)}" if is_fraction else repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value)


def suggestion(word: str, options: Iterable[str]) -> str:
    """Return 'did you mean ...?' if an option is close to ``word``, else list the options."""
    names = list(options)
    close = difflib.get_close_matches(word[:100], names, n=1, cutoff=0.6)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(names)}"


def as_key(name: object) -> str:
    """Spell a key as we do, whatever its letter case, spaces or hyphens."""
    return re.sub(r"[\s-]+", "_", str(name).strip().lower())


def in_plain_signs(text: str) -> str:
    """Undo a word processor's curly quotes, dashes and special spaces."""
    return text.translate(_PLAIN_SIGNS)


def _decimal(text: str) -> Fraction:
    if _THOUSANDS.fullmatch(text):
        raise ValueError(f"is ambiguous; write {text.replace(',', '')}, or use a decimal point")
    if len(text) > 100 or not _DECIMAL.fullmatch(text):
        raise ValueError('is not a number; write it like 0.1, 1/10 or "10%"')
    return Fraction(text.replace(",", "."))


def number(value: object) -> float:
    """Read 0.1, 0,1, 1e-1, 1/10 or 10%."""
    try:
        if isinstance(value, str):
            text = in_plain_signs(value).strip()
            top, slash, bottom = text.removesuffix("%").partition("/")
            exact = _decimal(top.strip()) / (_decimal(bottom.strip()) if slash else 1)
            return float(exact / 100 if text.endswith("%") else exact)
        if isinstance(value, Decimal) and value.is_finite():
            value = float(value)
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    except ZeroDivisionError:
        raise ValueError("divides by zero; write a number") from None
    except OverflowError:
        raise ValueError("is too large; write a smaller number") from None
    raise ValueError('must be a single finite number, such as 0.1, 1/10 or "10%"')


def whole(low: int, high: int) -> Reader[int]:
    """Return a reader of whole numbers from ``low`` to ``high``."""

    def read(value: object) -> int:
        if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", value.strip()):
            raise ValueError("is ambiguous; write a whole number with no separator")
        if isinstance(value, str) and _THOUSANDS.fullmatch(value.strip()):
            value = value.replace(",", "")  # a whole number has no decimal comma
        is_word = isinstance(value, str) and not re.search(r"\d", value)
        amount = math.nan if is_word else number(value)
        if not (amount.is_integer() and low <= amount <= high):
            raise ValueError(f"must be a whole number from {low:,} to {high:,}")
        return int(amount)

    return read


def proportion(*, ends: bool = False) -> Reader[float]:
    """Return a reader of numbers between 0 and 1, which with ``ends`` may be 0 or 1."""

    def read(value: object) -> float:
        amount = number(value)
        if 0 < amount < 1 or (ends and amount in (0, 1)):
            return amount
        percent = f"; did you mean {amount / 100:g} ({amount:g}%)?" if 1 < amount < 100 else ""
        raise ValueError(f"must lie {'from 0 to' if ends else 'strictly between 0 and'} 1{percent}")

    return read


def boolean(value: object) -> bool:
    """Read true or false, or yes or no."""
    try:
        return _BOOLEANS[str(value).strip().lower()]
    except KeyError:
        raise ValueError("must be true or false") from None


def choice(
    options: Sequence[str], aliases: Mapping[str, str] | None = None, hint: str = ""
) -> Reader[str]:
    """Return a reader of one of ``options``, in any letter case."""
    known = {as_key(name): name for name in options}
    known |= {as_key(alias): name for alias, name in (aliases or {}).items()}

    def read(value: object) -> str:
        try:
            return known[as_key(value)]
        except KeyError:
            raise ValueError(f"is not one of {', '.join(options)}{hint}") from None

    return read


def optional(reader: Reader[T]) -> Reader[T | None]:
    """Return a reader that also takes null."""

    def read(value: object) -> T | None:
        try:
            return None if value is None else reader(value)
        except ValueError:
            if _BOOLEANS.get(str(value).lower()) is False:
                raise ValueError(f"is not understood; to switch it off, write {_NULL}") from None
            raise

    return read


def text(value: object) -> str:
    """Read free text."""
    if not isinstance(value, str | int | float):
        raise ValueError("must be text; put it in quotes")
    if re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", str(value)):
        raise ValueError("contains a character that cannot be printed; remove it")
    return str(value)


def short_text(value: object) -> str:
    """Read a word or a few, on one line."""
    if not 0 < len(words := " ".join(text(value).split())) <= 60:
        raise ValueError("must be a short name of up to 60 characters, such as death")
    return words


def is_list(value: object) -> bool:
    """Whether a value is a list, a tuple or an array."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def entries(value: object) -> list[object]:
    """Return a list's entries, or a lone value as one entry."""
    return list(value) if is_list(value) else [value]  # type: ignore[call-overload]


def without_brackets(text: str) -> object:
    """Split a list that was typed without brackets, but not at what may be a decimal comma."""
    if len(groups := text.split(";")) > 1 and all(re.search(r", |[./].*,", g) for g in groups):
        return [without_brackets(group.strip()) for group in groups]  # 4/19, 7/21; 8/30, 12/33
    no_decimal_commas = all(re.search("[./]", piece) for piece in re.split("[;,]", text))
    pieces = re.split("[;,]" if no_decimal_commas else r";|,\s", text)
    listed = [None if piece.strip() == "null" else piece.strip() for piece in pieces]
    return listed if len(listed) > 1 and "(" not in text else text


def range_ends(value: object) -> list[object]:
    """Return the ends of a range that is written [0.15, 0.3], 0.15-0.3 or 0.15 to 0.3."""
    if len(ends := entries(value)) == 1 and isinstance(ends[0], str):
        # In 15-35% the sign is for both ends, but in 0.15-35% it is not.
        text = re.sub(r"^ *([1-9][\d.,]*)(?= ?(?:-|to).*%$)", r"\1%", ends[0])
        return list(re.split(r"(?<=[\d%]) ?(?:-|to) ?", text))
    return ends


def named(pairs: Iterable[tuple[object, object]]) -> dict[str, object]:
    """Return a mapping with its keys spelled as we do."""
    mapping: dict[str, object] = {}
    for name, entry in pairs:
        if as_key(name) in mapping:
            raise ValueError(f"gives {shown(as_key(name))} twice; keep one")
        mapping[as_key(name)] = entry
    return mapping


def fields(value: Mapping[object, object]) -> dict[str, object]:
    """Do as `named` does, for a mapping."""
    return named(value.items())


def decimals(amount: float) -> int:
    """Return the number of decimals that a float was written with."""
    return max(0, -int(Decimal(repr(amount)).normalize().as_tuple().exponent))


def part(name: str, value: object, reader: Reader[T]) -> T:
    """Read part of a larger value, and name that part in any error."""
    try:
        return reader(value)
    except ValueError as error:
        raise ValueError(f"has {name} {shown(value)}, which {error}") from None


def per_arm(reader: Reader[T]) -> Reader[tuple[T, ...]]:
    """Return a reader of [control, treatment], of a mapping with those names, or of one entry."""

    def read(value: object) -> tuple[T, ...]:
        if isinstance(value, Mapping):
            arms = fields(value)
            if set(arms) not in ({"control", "treatment"}, {"treatment"}):
                raise ValueError("must name control and treatment, and nothing else")
            return tuple(part(arm, arms[arm], reader) for arm in sorted(arms))
        if isinstance(value, str) and re.search(r"[()]|, |[./].*,", value):
            raise ValueError("needs square brackets around each pair, as in [control, treatment]")
        if not is_list(value):
            return (reader(value),)
        if len(entries(value)) not in (1, 2):
            raise ValueError("must be [control, treatment], with decimal points (0.4, not 0,4)")
        return tuple(part("the entry", entry, reader) for entry in entries(value))

    return read


MAX_OBSERVED = 100_000
Counts = tuple[int, int]
"""Responders and patients."""


def counts(value: object) -> Counts:
    """Read 38/60, '38 of 60' or [38, 60]."""
    pair = re.split(r"/|\bof\b", value) if isinstance(value, str) else entries(value)
    if isinstance(value, float):
        raise ValueError('is a quotient and not counts, so the quotes are missing; write "38/60"')
    if len(pair) != 2:
        raise ValueError('must be responders/patients, such as "38/60"')
    responders = part("responders", pair[0], whole(0, MAX_OBSERVED))
    patients = part("patients", pair[1], whole(1, MAX_OBSERVED))
    if responders > patients:
        raise ValueError("has more responders than patients; write responders/patients")
    return responders, patients


def search_bound(value: object) -> int | Size:
    """Read one bound for all arms, or one for each."""
    bounds = per_arm(whole(1, MAX_SEARCH_SIZE))(value)
    return bounds[0] if len(bounds) == 1 else bounds


def each_arm(bound: int | Size, arms: int) -> Size:
    """Return ``n_min`` or ``n_max`` with one entry for each arm."""
    return (bound,) * arms if isinstance(bound, int) else bound


def allocation(value: object) -> Size:
    """Read 1:2, [1, 2], 1:1.5 or shares such as [1/3, 2/3], and put it in lowest terms."""
    parts = value.split(":") if isinstance(value, str) else value
    mend = 'must be control:treatment, such as "1:2" or [1/3, 2/3]'
    if is_list(parts) and len(entries(parts)) != 2:
        raise ValueError(mend)
    amounts = per_arm(number)(parts)
    if len(amounts) != 2 or min(amounts) <= 0:
        raise ValueError(mend)
    exact = Fraction(amounts[0]) / sum(map(Fraction, amounts))
    # Shares such as 0.33 and 0.67 stand for the simple ratio that rounds to them.
    are_shares = max(amounts) < 1 and math.isclose(sum(amounts), 1, abs_tol=0.011)
    rounding = 0.5 / 10 ** max(2, *map(decimals, amounts)) if are_shares else 0
    for most, tolerance in ((20, 1e-9), (10, rounding), (200, 1e-9)):
        share = exact.limit_denominator(most)
        ratio = share.numerator, share.denominator - share.numerator
        if abs(share - exact) <= tolerance and min(ratio) > 0 and max(ratio) <= 100:
            return ratio
    raise ValueError("is not a ratio of whole numbers up to 100, such as [2, 3]")


def enrolled(looks: Looks, dropout: float) -> Looks:
    """Return the patients to enrol by each look, so that its sizes are expected to be analysed.

    If every look has the same simple ratio, such as 1:2, whole blocks are added to keep it.
    """
    blocks = {tuple(n // math.gcd(*size) for n in size) for size in looks}
    block = blocks.pop()
    if blocks or sum(block) > max(5, math.gcd(*looks[-1])):  # 28:27 is no allocation ratio
        block = (1,) * len(block)
    return tuple(
        tuple(b * math.ceil(n / b / (1 - dropout) - 1e-9) for n, b in zip(size, block, strict=True))
        for size in looks
    )


def looks(value: object) -> Looks:
    """Read cumulative sizes: [[10, 10], [34, 34]], [17, 37] for one arm, or a printed design."""
    if isinstance(value, str) and re.search("→|->|per arm|patients|treatment", value):
        arms = 2 if "per arm" in value else 1
        printed = re.split("→|->", re.sub(r"per arm|patients|\(control, treatment\)", "", value))
        value = [size.strip(" ()").split(",") * arms for size in printed]
    read_size = per_arm(whole(1, MAX_LATTICE_SIZE))
    sizes = tuple(part("the look", look, read_size) for look in entries(value))
    if len({len(size) for size in sizes}) != 1:
        raise ValueError("must give every arm's size at each look, such as [[10, 10], [34, 34]]")
    for before, after in pairwise(sizes):
        if not all(map(lt, before, after)):
            raise ValueError(
                f"must grow in each arm, but {list(after)} follows {list(before)}; "
                "sizes count every patient so far"
            )
    return sizes


@dataclass(frozen=True)
class Searched:
    """A threshold that calibration chooses, with ``max`` or ``min`` at a limit if there is one."""

    side: str
    limit: float | None = None

    def plain(self) -> str | dict[str, float]:
        """Return it as a study file gives it."""
        return "auto" if self.limit is None else {self.side: self.limit}

    def __str__(self) -> str:
        return "auto" if self.limit is None else f"{{{self.side}: {self.limit:g}}}"


class Weights(dict[str, float]):
    """Weights by name. A study is hashable, so they are too."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def plain(self) -> dict[str, float]:
        """Return them as a study file gives them."""
        return dict(self)


def summing_to_one(weights: Sequence[float], slack: float = 0.0) -> list[float]:
    """Rescale weights that miss 1 only through rounding, and refuse any others."""
    total, rounding = math.fsum(weights), sum(0.5 / 10 ** max(2, decimals(w)) for w in weights)
    if abs(total - 1) > max(rounding * (1 - 1e-9), slack):
        raise ValueError(f"has weights that sum to {total:.6g}; they must sum to 1")
    scale = total if abs(total - 1) > 1e-12 else 1.0  # stored weights must read back unchanged
    return [weight / scale for weight in weights]


def _positive(value: object) -> float:
    if not 1e-300 <= (amount := number(value)) <= 1e300:
        raise ValueError("must be a positive number")
    return amount


def _threshold(value: object, side: str) -> float | PerLook | Searched:
    if isinstance(value, Searched):
        return _threshold(value.plain(), side)
    if isinstance(value, str) and as_key(value) == "auto":
        return Searched(side)
    if isinstance(value, Mapping) and list(named := fields(value)) == [side]:
        return Searched(side, part(side, named[side], _positive))
    if isinstance(value, Mapping) or not (is_list(value) or re.search(r"\d", str(value))):
        limited = '{"max": 1/3}' if side == "max" else f'{{"min": 1}}, or {_NULL} for no stop'
        raise ValueError(f'must be a number, a list of them, "auto", or a limit such as {limited}')
    if not is_list(value):
        return number(value)  # its range depends on other keys, and is checked with them
    if not 0 < len(listed := entries(value)) <= MAX_LATTICE_SIZE:
        raise ValueError("must have one entry for each look")
    return tuple(part("the entry", entry, optional(_positive)) for entry in listed)


def efficacy(value: object) -> float | PerLook | Searched:
    """Read ``k``."""
    k = _threshold(value, "max")
    if isinstance(k, tuple) and k[-1] is None:
        raise ValueError("must end with a number, or the trial could not succeed at its last look")
    return k


def futility(value: object) -> float | PerLook | Searched | None:
    """Read ``k_f``."""
    return None if value is None else _threshold(value, "min")


def odds(value: object) -> float | str:
    """Read prior odds."""
    if isinstance(value, str) and as_key(value) == "implied":
        return "implied"
    ratio = number(value.replace(":", "/") if isinstance(value, str) else value)
    if ratio <= 0:
        raise ValueError('must be positive odds, such as 1, 1/3 or "1:3", or the word "implied"')
    return ratio


def timing(value: object) -> tuple[float, ...]:
    """Read the interim looks' fractions of the final size. A closing 1 stands for the last look."""
    read = proportion(ends=True)
    shares = [part("the entry", entry, read) for entry in entries(value)]
    shares = shares[:-1] if shares[-1:] == [1] else shares
    if not shares or any(early >= late for early, late in pairwise([0, *shares, 1])):
        raise ValueError("must be rising fractions between 0 and 1, such as [1/3, 2/3]")
    return tuple(shares)
