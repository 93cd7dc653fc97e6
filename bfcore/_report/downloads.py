"""The files that go with a report: the result, the decision table and the plan."""

import json
import re
from itertools import groupby

from bfcore._keys.keys import KEYS, POSTERIOR_KEYS
from bfcore._keys.values import written
from bfcore._study.cautions import lax_threshold
from bfcore._study.phrases import responders
from bfcore._study.result import Result
from bfcore._study.study import Study

# A spreadsheet runs a cell that starts like this. In many countries a semicolon starts a cell.
_FORMULA_START = re.compile(r'(^|;)(?="?[=+\-@])')


def result_json(result: Result) -> bytes:
    """Return the result at full precision, in a form that is also read as a study file."""
    return (json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n").encode("ascii")


def decisions_csv(result: Result) -> bytes:
    """Return the decision table, with the study's title on each row if it has one."""
    from bfcore import tables  # a plan is written without pandas

    table, model = tables.decisions(result.design), result.design.model
    table.columns = table.columns.str.replace("responders", responders(model))
    # The file travels without the report, so it explains any decision that could be misread.
    meanings = {}
    if model.claim != "efficacy":
        verb = "the conclusion" if lax_threshold(result.design) else "evidence"
        meanings["efficacy"] = _FORMULA_START.sub(r"\1'", f"{verb} that {model.h1}")
    if not result.design.rule.binding_futility:
        meanings["futility"] = "before the final look, a stop that is recommended but not binding"
    if meanings:
        table["meaning"] = [meanings.get(decision, "") for decision in table["decision"]]
    if title := " ".join((result.study.title or "").split()):
        table["title"] = _FORMULA_START.sub(r"\1'", title)
    text = table.to_csv(index=False, lineterminator="\r\n")
    # Excel needs a byte-order mark to read anything but ASCII.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def files_of(result: Result) -> dict[str, bytes]:
    """Return the files that stand beside a report, by name."""
    return {
        "result.json": result_json(result),
        "decisions.csv": decisions_csv(result),
        "plan.yaml": plan_yaml(result),
    }


def _quoted(text: str) -> str:
    """Write any text as one YAML line. JSON's surrogate pairs would not read back as emoji."""
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)


def _line(study: Study, key: str, value: object) -> str:
    if key in ("title", "event") and isinstance(value, str):
        return f"{key}: {_quoted(value)}"
    if key in POSTERIOR_KEYS and getattr(study, POSTERIOR_KEYS[key]) is not None:
        return f"# {key}: {written(value)}, set by {POSTERIOR_KEYS[key]}"
    return f"{key}: {written(value)}"


def study_yaml(study: Study) -> str:
    """Return a study file that gives every key, and reads back to the same study."""
    lines = []
    by_group = groupby(study._with_sources().items(), lambda item: KEYS[item[0]].group)
    for group, items in by_group:
        lines += [f"# {group}", *(_line(study, key, value) for key, value in items)]
    return "\n".join(lines) + "\n"


def plan_yaml(result: Result) -> bytes:
    """Return a study file with the result's looks and thresholds, which leaves no search."""
    return f"# A fixed plan: {result.design}.\n{study_yaml(result.plan)}".encode()
