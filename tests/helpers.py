"""What the tests of several layers share: paths, studies, and strategies for Hypothesis."""

import json
import re
from pathlib import Path

from hypothesis import strategies as st

ROOT = Path(__file__).parents[1]
PAGES = re.findall(r"book/([\w-]+)", (ROOT / "_toc.yml").read_text(encoding="utf-8"))
PATIENCE = 600  # seconds for any one step: a limit is there only to catch a hang
NO_TARGETS = {"power": None, "alpha": None}
HOPEFUL = {"design_control": (1, 3), "design_treatment": (3, 1)}
# Links to click in JupyterLab and in the built book: the page, the words, and the heading.
LINKS = [
    ("lab.ipynb", "the last part", "Your own trial"),
    ("lab.ipynb", "what makes a design best", "What best means"),
    ("lab.ipynb", "a mean or an interval", "Stating a prior"),
    ("lab.ipynb", "Simon (1989)", "Simon 1989"),
    ("teaching.md", "Exercise 14.6", "Exercise 14.6 (medium): the price of evidence"),
]


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text(encoding="utf-8"))


def kinds(record):
    return [caution.kind for caution in record.cautions]


def analyse(study, responders, size, **options):
    counts = zip(study.model.arm_names, responders, size, strict=True)
    return study.analyse(**{arm: (y, n) for arm, y, n in counts}, **options)


TESTS = ("two-sided", "greater", "less", "superiority")
PRIOR_KEYS = [
    f"{purpose}_{role}"
    for purpose in ("design", "analysis")
    for role in ("control", "treatment", "null", "null_control", "null_treatment")
]

usual_shapes = st.floats(0.3, 12)
any_shapes = st.sampled_from([0.001, 0.5, 1, 100_000]) | st.floats(-3, 5).map(
    lambda power: min(100_000, max(0.001, 10**power))
)


def settings_with(shapes, tests=TESTS):
    """Return the keys of a two-arm study: a test, thresholds and all the priors."""
    rule = {
        "test": st.sampled_from(tests),
        "k": st.sampled_from([1 / 2, 1 / 3, 1 / 10]),
        "k_f": st.sampled_from([1.5, 3, 10]),
    }
    return st.fixed_dictionaries(rule | dict.fromkeys(PRIOR_KEYS, st.tuples(shapes, shapes)))


@st.composite
def looks(draw, fewest=1, most=3):
    sizes = [(0, 0)]
    for _ in range(draw(st.integers(fewest, most))):
        sizes.append(tuple(n + draw(st.integers(1, 15)) for n in sizes[-1]))
    return sizes[1:]
