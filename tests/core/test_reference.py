"""Every case in reference/, whose README gives the sources."""

import json

import pytest
from helpers import ROOT

from bfcore import InfeasibleError, Study

REFERENCE = ROOT / "tests" / "reference"
EXACT = json.loads((REFERENCE / "exact.json").read_text())
SEARCHES = [group for group in EXACT if group.endswith("search") or group == "riociguat"]


def cases(groups):
    return [pytest.param(c, id=f"{g}-{i}") for g in groups for i, c in enumerate(EXACT[g])]


@pytest.mark.parametrize("case", cases(group for group in EXACT if group not in SEARCHES))
def test_evaluation(case):
    found = Study(**case["study"]).evaluate(case["looks"]).to_dict()
    assert found["characteristics"] == pytest.approx(case["characteristics"], abs=1e-9)
    for name, tolerance in (("type1_error", 1e-6), ("power", 1e-9), ("expected_n", 1e-9)):
        assert found["frequentist"][name] == pytest.approx(case["frequentist"][name], abs=tolerance)


@pytest.mark.parametrize("case", cases(SEARCHES))
def test_calibration(case):
    study = Study(**case["study"])
    if case["looks"] is None:
        with pytest.raises(InfeasibleError):
            study.calibrate()
        return
    found = study.calibrate().to_dict()
    assert found["looks"] == case["looks"]
    assert found["characteristics"] == pytest.approx(case["characteristics"], abs=1e-9)


@pytest.mark.parametrize("case", json.loads((REFERENCE / "bfbin2arm_fixed.json").read_text()))
def test_fixed_designs_of_bfbin2arm(case):
    found = Study(**case["study"]).evaluate(case["looks"]).to_dict()["characteristics"]
    assert {name: found[name] for name in case["expect"]} == pytest.approx(case["expect"], abs=1e-6)
