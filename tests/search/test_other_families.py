"""The search behind data/other-families.csv, against plain enumeration and outside values."""

import runpy
from itertools import combinations, product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from scipy.signal import convolve2d, fftconvolve
from scipy.stats import binom

tool = SimpleNamespace(**runpy.run_path(str(ROOT / "tools" / "other_families.py")))
STORED = pd.read_csv(tool.FILE)
# The optima at one control rate, in the order of tool.PROBLEMS. They come from the R package
# ph2rand 0.1.0, or from another exhaustive search that was checked with its evaluator.
OUTSIDE = {
    "Jung": [56.60, 70.85, 86.66, 65.94, 43.57, 41.69],
    "Barnard": [48.69, 66.49, 81.27, 65.02, 42.41, 37.20],
    "Litwin": [47.14, 59.91, 68.44, 59.06, 35.05, 29.62],
}


def law(size, control, treatment):
    return np.outer(*binom.pmf(range(size + 1), size, [[control], [treatment]]))


def endings(go, final, rates):
    """The chance of going on and ending at each outcome, by adding the two stages' counts."""
    interim = len(go) - 1
    return fftconvolve(go * law(interim, *rates), law(final - interim, *rates))


def statistic(family, size):
    control, treated = np.indices((size + 1, size + 1))
    if family != "Barnard":
        return treated - control
    pooled = (control + treated) / (2 * size)
    error = np.sqrt(2 * size * pooled * (1 - pooled))
    return ((treated - control) / np.maximum(error, 1e-9)).round(10)


def regions(family, size):
    values, treated = statistic(family, size), np.arange(size + 1)
    rules = product(np.unique(values), treated if family == "Litwin" else [0])
    return np.array([(values >= least) & (treated >= count) for least, count in rules])


@pytest.mark.parametrize("family", tool.FAMILIES)
@pytest.mark.parametrize("ends", [(0.1, 0.1), (0.05, 0.25)])
def test_the_search_finds_the_best_of_all_designs(family, ends):
    problem, sizes = tool.Problem(0.1, 0.65, 0.15, 0.8, *ends), range(2, 9)
    truths = [(p, p + 0.55) for p in np.linspace(*ends, 9)]  # the least power is at 0.225
    truths += [(p, p) for p in np.linspace(0, 1, 21)]
    feasible = []
    for m, n in combinations(sizes, 2):
        first, second = ([law(size, *rates) for rates in truths] for size in (m, n - m))
        wins = regions(family, n)
        for go in regions(family, m):
            ended = [convolve2d(go * a, b) for a, b in zip(first, second, strict=True)]
            success = np.einsum("wij,tij->wt", wins, ended)
            if ((success[:, :9] >= 0.8).all(1) & (success[:, 9:] <= 0.15).all(1)).any():
                feasible.append(2 * m + 2 * (n - m) * law(m, 0.1, 0.1)[go].sum())
    assert tool.search(family, problem, sizes).expected_n == pytest.approx(min(feasible))


def test_a_problem_with_no_design_is_named():
    with pytest.raises(ValueError, match="Jung has no design"):
        tool.search("Jung", tool.Problem(0.2, 0.4, 0.1, 0.8, 0.2, 0.2), range(3, 12))


@pytest.mark.parametrize("family", tool.FAMILIES)
def test_the_stored_optima_are_those_found_elsewhere(family):
    rows = STORED[(STORED.family == family) & (STORED.power_from == STORED.power_to)]
    assert rows.expected_n.tolist() == OUTSIDE[family]


def test_the_stored_boundaries_meet_their_targets_and_give_their_sizes():
    assert len(STORED) == 2 * len(tool.FAMILIES) * len(tool.PROBLEMS)
    for row in STORED.itertuples():
        m, n = row.interim_per_arm, row.final_per_arm
        least = (row.go_z, row.win_z) if row.family == "Barnard" else (row.go_lead, row.win_lead)
        go = (statistic(row.family, m) >= least[0]) & (np.arange(m + 1) >= row.go_treated)
        win = (statistic(row.family, n) >= least[1]) & (np.arange(n + 1) >= row.win_treated)
        difference = row.treatment_rate - row.control_rate
        for p in (row.power_from, row.control_rate, row.power_to):
            assert endings(go, n, (p, p + difference))[win].sum() >= row.power
        for p in (row.control_rate, 0.5, 0.8):
            assert endings(go, n, (p, p))[win].sum() <= row.alpha
        goes_on = law(m, row.control_rate, row.control_rate)[go].sum()
        assert 2 * m + 2 * (n - m) * goes_on == pytest.approx(row.expected_n, abs=0.005)
