"""The paper's arithmetic, against runs of bfbin2arm 0.1.3 and the designs in Kelter (2026)."""

import pandas as pd
import pytest

from bfcore import InfeasibleError, InputError, Study, published
from bfcore.notebook import data_path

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


@pytest.mark.parametrize(
    ("a", "keys", "cushioned", "optimum"), [(3, {"ce_h0": 0.6}, 34, 27), (5, {}, 13, 11)]
)
@pytest.mark.parametrize("errors", [PRINTED, EXACT])
def test_the_cushion_and_not_the_errors_costs_the_optimum(a, keys, cushioned, optimum, errors):
    study = study_with(a, **keys)
    assert study.calibrate().design.looks == ((10, 10), (optimum, optimum))
    for cushion, final in ((0.03, cushioned), (0, optimum)):
        search = study.replace(search="anchor", cushion=cushion)
        found = published.calibrate(search, inverted=errors[0], independent=errors[1])
        assert found.design.looks == ((10, 10), (final, final))


def test_fewer_trials_stop_at_the_control_rate_than_on_average():
    course = study_with(3).evaluate([(10, 10), (34, 34)]).design.course((38 / 60, 38 / 60))
    assert course.early_futility == pytest.approx(0.295, abs=5e-4)
    assert course.expected_n == pytest.approx(53.8, abs=0.05)


@pytest.mark.parametrize("null", [(1, 1), (1.1, 1.1), (2, 2), (1, 2), (2, 1), (1, 3)])
def test_section_6_2_needs_the_flat_null_prior(null):
    design = study_with(3, design_null=null).evaluate([(12, 12), (76, 76)]).design
    assert (f"{published.characteristics(design).ce_h0:.3f}" == "0.816") == (null == (1, 1))


def test_the_papers_arithmetic_can_give_a_negative_error():
    priors = {"control": (2, 38), "treatment": (6, 14), "null": (2, 38)}
    keys = {f"{use}_{arm}": priors[arm] for use in ("design", "analysis") for arm in priors}
    result = Study(**keys).evaluate([(10, 10), (48, 48)])
    found = published.characteristics(result.design)
    assert found.type1_error < 0 < result.characteristics.type1_error


def test_the_observed_counts_are_inputs_and_not_recomputed_results():
    assert not pd.read_csv(data_path("printed-results.csv")).quantity.str.contains("respond").any()
    counts = pd.read_csv(data_path("trial-counts.csv"), index_col=["trial", "arm"])
    pairs = counts.loc["riociguat"].loc[["control", "treatment"], ["responders", "patients"]]
    observed = Study.from_file(data_path("studies/riociguat.yaml")).observed
    assert observed == tuple(pairs.itertuples(index=False, name=None)) == ((38, 60), (48, 59))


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
