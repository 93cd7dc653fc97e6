"""Files that users stored must open, whole, in every later release.

stored/format-N holds files as releases of format N wrote them. Never edit them.
"""

import json

import pytest
from helpers import ROOT

from bfcore import InputError, Study

STORED = ROOT / "tests" / "stored"
WORDS = {"notes", "paragraph", "priors"}


def assert_kept(stored, current):
    """Later releases may add entries and reword messages, but lose or change nothing else."""
    if isinstance(stored, dict):
        for key in (
            stored.keys() - {"format", "warnings", "missed", "sentence", "worst_rates"} - WORDS
        ):
            assert_kept(stored[key], current[key])
    elif isinstance(stored, list):
        for pair in zip(stored, current, strict=True):
            assert_kept(*pair)
    else:
        assert current == pytest.approx(stored, abs=1e-9)


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.json")), ids=lambda path: path.name)
def test_a_stored_result_and_its_study_file_give_it_again(path):
    stored, study = json.loads(path.read_text(encoding="utf-8")), Study.from_file(path)
    assert "look_not_recovered" not in [caution.kind for caution in study._cautions]
    again = study.analyse() if "log_bf01" in stored else study.calibrate()
    assert_kept(stored, again.to_dict())
    assert Study.from_file(path.with_name(f"{path.name.split('.')[0]}.yaml")) == study


BOTH_STOPS = STORED / "format-1" / "both-stops.result.json"


def test_a_stored_design_outlives_a_better_search(cli):
    study = Study.from_file(BOTH_STOPS)
    result = study.replace(title="Renamed", observed=["4/20", "7/20"]).calibrate()
    assert (str(result.design), result.design.rule.k) == ("20→56 per arm", (0.023, 1.28))
    assert "stored_design" in [caution.kind for caution in result.cautions]
    status, out, _ = cli(
        "analyse", BOTH_STOPS, "--control", "4/20", "--treatment", "7/20", "--json"
    )
    assert (status, json.loads(out)["plan"]["looks"]) == (0, [[20, 20], [56, 56]])
    assert study.replace(n_max=54).calibrate().design.looks[-1] <= (54, 54)


def test_a_stored_result_with_a_broken_design_is_refused(tmp_path):
    stored = json.loads(BOTH_STOPS.read_text(encoding="utf-8"))
    (tmp_path / "result.json").write_text(json.dumps(stored | {"looks": [[20, 20]]}))
    with pytest.raises(InputError, match="design in this stored result"):
        Study.from_file(tmp_path / "result.json")
