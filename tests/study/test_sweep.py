"""Sweeps, here and on executors."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from multiprocessing import get_context

import pandas as pd
import pytest

from bfcore import InputError, Study, _progress, sweep

OVER = {
    "design_treatment": [(3, 1), (5, 1), "Beta(2, 1)"],
    "k": ["1/10", 1 / 3],
    "power": [0.8, 0.97],
}


def test_rows_are_those_of_separate_calibrations(riociguat):
    over = OVER | {"analysis_null": [(1, 1), (2, 2)], "k_f": [3, 5], "power": [0.8]}
    table = sweep(riociguat, over, frequentist=True)
    assert len(table) == 24
    for row in table.to_dict("records"):
        alone = riociguat.replace(**{key: row[key] for key in over if key != "power"}).calibrate()
        assert row["looks"] == alone.design.looks
        assert row["power"] == pytest.approx(alone.characteristics.power, abs=1e-12)
        assert row["frequentist_power"] == alone.frequentist.power


@pytest.mark.filterwarnings("ignore::bfcore.StudyWarning")
def test_rows_with_the_same_looks_keep_their_own_numbers_and_warnings():
    study = Study(test="superiority", looks=[(8, 8), (20, 20)], frequentist_alpha=0.001)
    over = {
        "margin": [0, 0.1],
        "k": [0.1, 0.3],
        "binding_futility": [True, False],
        "null_rates": [(0, 1), (0.05, 0.15)],
        "analysis_control": [(1, 1), (1, 3)],
        "design_treatment": [(1, 1), (3, 1)],
    }
    for row in sweep(study, over).to_dict("records"):
        alone = study.replace(**{key: row[key] for key in over}).calibrate()
        expected = asdict(alone.characteristics)
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-12)
        assert row["note"] == " ".join(alone.warnings)


def test_infeasible_rows_are_kept_and_marked(riociguat):
    table = sweep(riociguat, {"power": [0.99, 0.8]})
    assert table.target_power.tolist() == [0.99, 0.8]
    assert table.feasible.tolist() == [False, True]
    assert table.expected_n_h0.isna().tolist() == [True, False]
    assert "power" in table.note[0]
    assert sweep(riociguat, {"stages": [2, 10]}).feasible.tolist() == [True, False]


def test_given_looks_are_held_fixed_under_other_priors(riociguat):
    chosen = riociguat.replace(looks=[(10, 10), (27, 27)])
    table = sweep(chosen, [{"design_treatment": (3, 1)}, {"design_treatment": (1, 1)}])
    assert table.design.tolist() == ["10→27 per arm"] * 2
    assert table.feasible.tolist() == [True, False]
    assert table.power[1] < 0.8


@pytest.mark.parametrize(
    ("over", "words"),
    [
        ({"powr": [0.8]}, "power?"),
        ({"power": 0.8}, "list"),
        ({"k": [0.1, 10]}, "1/10"),
        (3, "over"),
    ],
)
def test_bad_settings_are_refused(riociguat, over, words):
    with pytest.raises(InputError, match=words):
        sweep(riociguat, over)


@pytest.mark.slow
def test_progress_is_shown_unless_switched_off(riociguat, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "_patience_seconds", -1)
    monkeypatch.setattr(_progress, "_is_watched", lambda: True)
    sweep(riociguat, OVER, progress=False)
    assert capsys.readouterr().err == ""
    assert len(sweep(riociguat, OVER)) == 12
    assert "Studies" in capsys.readouterr().err


@pytest.mark.slow
def test_a_process_pool(riociguat):
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        pd.testing.assert_frame_equal(sweep(riociguat, OVER, executor=pool), sweep(riociguat, OVER))


@pytest.mark.slow
def test_a_local_dask_cluster(riociguat):
    distributed = pytest.importorskip("distributed", reason="Dask is optional, and not installed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(dashboard_address=None, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        table = sweep(riociguat, OVER, executor=client.get_executor())
    pd.testing.assert_frame_equal(table, sweep(riociguat, OVER))
