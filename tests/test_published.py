"""The paper's arithmetic, against runs of bfbin2arm 0.1.3 and the designs in Kelter (2026)."""

import pytest

from bfcore import InfeasibleError, InputError, Study, published

NAMES = ("power", "type1_error", "ce_h0", "futility_h0", "expected_n_h0")
PRINTED, LEMMA_1, EXACT = (True, True), (False, True), (False, False)


def study_with(a, **keys):
    return Study(design_control=(1, a), design_treatment=(a, 1), **keys)


def values(record):
    return [getattr(record, name) for name in NAMES]


@pytest.mark.parametrize(
    ("a", "interim", "final", "errors", "expected"),
    [
        (3, 10, 34, PRINTED, (0.8330913, 0.0058312, 0.6927951, 0.0408044, 66.04139)),
        (3, 10, 34, LEMMA_1, (0.8171056, 0.0055295, 0.7573555, 0.4492664, 46.43521)),
        (3, 10, 34, EXACT, (0.8314319, 0.0057256, 0.7221293, 0.4492664, 46.43521)),
        (5, 10, 13, PRINTED, (0.8531391, 0.0078925, 0.4821130, 0.0408044, 25.75517)),
        (5, 10, 13, LEMMA_1, (0.8531391, 0.0078925, 0.5873250, 0.4492664, 23.30440)),
        (5, 10, 13, EXACT, (0.8531391, 0.0078925, 0.5246345, 0.4492664, 23.30440)),
        (3, 12, 76, PRINTED, (0.9001644, 0.0030463, 0.8155388, 0.0423963, 146.57328)),
        (3, 12, 76, LEMMA_1, (0.8805884, 0.0036250, 0.8378448, 0.4502133, 94.37269)),
        (3, 12, 76, EXACT, (0.8958135, 0.0037449, 0.8238630, 0.4502133, 94.37269)),
    ],
)
def test_each_error_switches_on_its_own(a, interim, final, errors, expected):
    design = study_with(a).evaluate([(interim, interim), (final, final)]).design
    found = values(published.characteristics(design, inverted=errors[0], independent=errors[1]))
    assert found[:4] == pytest.approx(expected[:4], abs=5e-8)
    assert found[4] == pytest.approx(expected[4], abs=5e-6)


def test_the_two_sided_test_has_only_the_first_error():
    design = study_with(3, test="two-sided", k=1 / 3).evaluate([(14, 14), (33, 33)]).design
    found = published.characteristics(design)
    assert values(found)[:3] == pytest.approx([0.8142347758, 0.0206926999, 0.6606114367], abs=1e-9)
    assert not found.inverted


@pytest.mark.parametrize("test", ["two-sided", "greater", "less", "superiority"])
def test_with_both_errors_off_it_is_the_engine(test):
    result = study_with(2, test=test).evaluate([(7, 9), (20, 17)])
    found = published.characteristics(result.design, inverted=False, independent=False)
    assert values(found) == pytest.approx(values(result.characteristics), abs=1e-12)


@pytest.mark.parametrize(
    ("a", "keys", "interim", "final"),
    [
        (3, {"ce_h0": 0.6, "cushion": 0.03}, 10, 34),
        (5, {"cushion": 0.03}, 10, 13),
        (5, {"ce_h0": 0.6, "cushion": 0.03}, 10, 23),
        (3, {"power": 0.9}, 12, 76),
    ],
)
def test_the_papers_designs_are_found(a, keys, interim, final):
    found = published.calibrate(study_with(a, search="anchor", **keys))
    assert found.design.looks == ((interim, interim), (final, final))


def test_results_say_what_they_are(riociguat):
    text = repr(published.characteristics(riociguat.calibrate().design))
    assert "inverted Bayes factor" in text
    assert "not for use in a protocol" in text


def test_what_the_paper_does_not_cover_is_refused(riociguat):
    with pytest.raises(InputError, match="one futility look"):
        published.characteristics(Study(p0=0.2).evaluate([10, 20]).design)
    with pytest.raises(InputError, match="search: anchor"):
        published.calibrate(riociguat)
    with pytest.raises(InfeasibleError, match="power"):
        published.calibrate(riociguat.replace(search="anchor", n_max=15))
