"""The Study record, its ways of stating priors and rules, and its results."""

import json
import pickle
import warnings

import pytest
from scipy.stats import beta

from bfcore import InputError, Study, StudyWarning
from bfcore.notebook import data_path


def test_a_prior_from_a_mean_or_from_history():
    assert Study(design_control={"mean": 0.2, "ess": 15}).design_control == (3, 12)
    assert Study(design_control={"historical": "12/40", "weight": 0.5}).design_control == (7, 15)


@pytest.mark.parametrize(
    ("interval", "mass"), [((0.2, 0.5), 0.9), ((0.001, 0.999), 0.5), ((0.49, 0.5), 0.99)]
)
def test_a_prior_from_an_interval_has_equal_tails(interval, mass):
    shapes = Study(design_control={"interval": interval, "mass": mass}).design_control
    assert beta(*shapes).interval(mass) == pytest.approx(interval, abs=1e-9)


def test_posterior_thresholds_state_the_same_rule():
    study = Study(posterior_efficacy=0.9, posterior_futility=0.95, prior_odds_h1="1:3")
    assert (study.k, study.k_f) == pytest.approx((1 / 27, 19 / 3))
    assert study.replace(prior_odds_h1=1).k == pytest.approx(1 / 9)
    assert study.replace(k=0.2).posterior_efficacy is None
    assert Study(**study.to_dict()) == study


@pytest.mark.parametrize(
    ("keys", "idle"),
    [
        ({"design_null_control": (2, 1)}, "design_null_control"),
        ({"test": "superiority", "analysis_null": (2, 2)}, "analysis_null"),
        ({"p0": 0.2, "design_control": (1, 3)}, "design_control"),
        ({"cushion": 0.03}, "cushion"),
        ({"search": "anchor", "criterion": "minimax"}, "criterion"),
        ({"sustain": 3}, "sustain"),
        ({"stages": 1, "stop_for_efficacy": True}, "stop_for_efficacy"),
        ({"grid": "free", "allocation": (1, 2)}, "allocation"),
    ],
)
def test_a_key_with_no_effect_is_never_dropped_in_silence(keys, idle):
    with pytest.warns(StudyWarning):
        study = Study(**keys)
    assert idle in [facts["key"] for kind, facts in study._cautions if kind == "ignored"]


def test_keys_that_matter_give_no_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Study(test="superiority", design_null_control=(2, 1), search="anchor", cushion=0.03)
    assert caught == []


def test_a_study_is_an_immutable_value(riociguat):
    with pytest.raises(AttributeError, match="replace"):
        riociguat.power = 0.9
    assert riociguat.replace(power=0.9) != riociguat
    assert {riociguat: 1}[pickle.loads(pickle.dumps(riociguat))] == 1


def test_bad_input_is_a_value_error_that_names_key_value_and_mend():
    with pytest.raises(ValueError, match=r"^k: 10 .*1/10") as caught:
        Study(k=10)
    assert caught.type is InputError


def test_attained_sizes_are_evaluated_and_their_misses_named(riociguat):
    result = riociguat.replace(looks=[[11, 9], [25, 24]]).calibrate()
    assert result.design.looks == ((11, 9), (25, 24))
    assert result.missed == (f"power {result.characteristics.power:.4f} (target: at least 0.8)",)


@pytest.mark.parametrize(
    ("name", "looks"),
    [
        ("riociguat", [[10, 10], [27, 27]]),
        ("paper-one-stage-80", [[26, 27]]),
        ("paper-one-stage-90", [[77, 77]]),
        ("paper-two-stage-80", [[10, 10], [34, 34]]),
        ("paper-two-stage-informative", [[10, 10], [13, 13]]),
        ("paper-two-stage-90", [[12, 12], [76, 76]]),
    ],
)
def test_shipped_studies_give_their_designs_and_read_back(name, looks):
    stored = Study.from_file(data_path(f"studies/{name}.yaml")).calibrate().to_dict()
    assert stored["looks"] == looks
    assert Study(**json.loads(json.dumps(stored))["study"]).calibrate().to_dict() == stored


def test_the_checkmate_illustration_is_two_to_one():
    study = Study.from_file(data_path("studies/checkmate-069-illustration.yaml"))
    assert all(treated == 2 * control for control, treated in study.calibrate().design.looks)
    assert study.analyse().decision == "efficacy"


def test_a_result_names_arms_and_orientation_and_keeps_a_title_as_text(riociguat):
    result = riociguat.replace(title="<b>A & B</b>").calibrate()
    for shown in (repr(result), result._repr_html_()):
        assert "27 control + 27 treatment" in shown
        assert "BF01 (null over alternative)" in shown
    assert "&lt;b&gt;A &amp; B&lt;/b&gt;" in result._repr_html_()


def test_looks_may_be_any_iterable(riociguat):
    assert Study(p0=0.2).evaluate(range(10, 31, 10)).design.looks == ((10,), (20,), (30,))
    assert riociguat.evaluate(zip([5, 9], [6, 11], strict=True)).design.looks == ((5, 6), (9, 11))


def test_equal_studies_change_in_the_same_way():
    for study in (Study(), Study(grid="free"), Study(timing=[0.3, 0.6], posterior_efficacy=0.9)):
        twin = Study(**study.to_dict())
        for change in ({"grid": "free"}, {"grid": "totals"}, {"timing": None}, {"k": 0.2}):
            assert twin.replace(**change) == study.replace(**change)
    assert Study(**Study().to_dict()).replace(grid="free").n_max == 150


def test_two_stages_beside_a_timing_for_three_is_named():
    with pytest.warns(StudyWarning):
        study = Study(stages=2, timing=[1 / 3, 2 / 3])
    assert study.stages == 3
    assert dict(study.evaluate([(4, 4), (8, 8), (12, 12)]).cautions)["ignored"]["key"] == "stages"


@pytest.mark.parametrize(
    "call",
    [
        lambda study: study.evaluate([(10, 10), (20, 20)]),
        lambda study: study.replace(looks=[(10, 10), (20, 20)]).calibrate(),
        lambda study: study.replace(looks=[(10, 10), (20, 20)]).analyse("3/11", "7/10"),
    ],
)
def test_every_entry_point_raises_its_records_warnings(riociguat, call):
    with pytest.warns(StudyWarning) as raised:
        record = call(riociguat)
    assert tuple(str(each.message) for each in raised) == record.warnings
    assert {each.filename for each in raised} == {__file__}


def test_the_class_declares_each_key_once():
    assert list(Study.__annotations__) == list(Study().to_dict())


def test_warnings_that_were_silenced_are_the_same_when_asked_for(riociguat):
    with pytest.warns(StudyWarning):
        heard = riociguat.calibrate()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)
        assert riociguat.calibrate().warnings == heard.warnings
