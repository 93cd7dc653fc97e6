"""Hypothesis strategies for studies and looks."""

from hypothesis import strategies as st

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
