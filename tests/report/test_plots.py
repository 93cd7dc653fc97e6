"""nbval skips pictures, so the plotted data are checked here."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from scipy.stats import beta

from bfcore import Study, plots, tables
from bfcore.notebook._show import fingerprint


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def line(axes, label):
    (found,) = (
        each for ax in axes for each in ax.lines if label in (each.get_label(), each.get_gid())
    )
    return found.get_xydata()


def test_one_stage_curves_targets_and_chosen_size(riociguat):
    study = riociguat.replace(stages=1, grid="totals", n_max=40)
    axes = plots.one_stage(study.calibrate()).axes
    for size in ((10, 10), (26, 27), (40, 40)):
        result = study.evaluate([size])
        expected = {
            n: getattr(result.characteristics, n) for n in ("power", "type1_error", "ce_h0")
        }
        for name, value in (expected | {"frequentist_power": result.frequentist.power}).items():
            assert dict(line(axes, name))[sum(size)] == pytest.approx(value)
    assert [line([ax], "target")[0, 1] for ax in axes[4:7]] == [0.8, 0.025, 0.6]
    assert line(axes[4:5], "chosen: 53 patients")[0, 0] == 53


def test_two_stage_bars_and_looks(riociguat):
    result = riociguat.evaluate([(10, 12), (34, 30)])
    looks, bars, *priors = plots.two_stage(result.design, result.characteristics).axes
    names = ("power", "type1_error", "ce_h0", "futility_h0")
    heights = [bar.get_height() for bar in bars.patches]
    assert heights == [getattr(result.characteristics, name) for name in names]
    assert "Final look\n34 control + 30 treatment" in [text.get_text() for text in looks.texts]
    assert len(priors) == 4


def test_priors_are_drawn_after_truncation(riociguat):
    ax = plots.prior_rates(riociguat.model.design_h1)
    rates, density = line([ax], "treatment").T
    expected = beta.pdf(rates, 3, 1) * beta.cdf(rates, 1, 3) / (19 / 20)
    assert density == pytest.approx(expected, abs=1e-3)
    square = plots.prior_square(riociguat.model.design_h1).images[0].get_array()
    assert square.mask[150, 50]  # control 0.75, treatment 0.25
    assert not square.mask[50, 150]


@pytest.mark.parametrize(("look", "best_case"), [(0, "continue"), (1, "efficacy")])
def test_decisions_keep_their_colours_and_orientation(riociguat, look, best_case):
    design = riociguat.evaluate([(8, 10), (20, 27)]).design
    (image,) = plots.decisions(design, look).images
    colours = image.to_rgba(image.get_array())
    assert colours.shape[:2] == tuple(n + 1 for n in design.looks[look])
    assert to_hex(colours[0, -1]).upper() == plots.COLOURS[best_case]
    assert to_hex(colours[-1, 0]).upper() == plots.COLOURS["futility"]


def test_power_surface_has_control_upward(riociguat):
    result = riociguat.calibrate()
    ax = plots.power_surface(result)
    assert ax.collections[0].get_array()[80, 120] == pytest.approx(result.frequentist.power)
    assert line([ax], "planned rates").tolist() == [[0.6, 0.4]]


@pytest.mark.parametrize(
    "keys",
    [
        {"design_control": (1, 3), "design_treatment": (3, 1)},
        {"design_control": (20, 80), "design_treatment": (40, 60)},
        {"test": "two-sided"},
        {"test": "less", "design_control": (0.5, 0.5)},
        {"p0": 0.2, "design_treatment": (4, 6)},
    ],
)
def test_the_power_at_the_priors_dots_averages_to_the_average_power(keys):
    result = Study(**keys).evaluate([30] if "p0" in keys else [(30, 30)])
    dots = line([plots.power_surface(result, prior=True)], "design prior")
    rates = dots[:, :1] if "p0" in keys else dots[:, ::-1]
    powers = [result.design.course(tuple(each)).success for each in rates]
    assert np.mean(powers) == pytest.approx(result.characteristics.power, abs=0.01)


def test_a_single_arms_power_curve():
    result = Study(p0=0.2, rates=0.4).evaluate([17, 37])
    curve = plots.power_surface(result).lines[0].get_xydata()
    assert curve[80] == pytest.approx([0.4, result.frequentist.power])


def test_type1_curve_peaks_at_the_worst_case(riociguat):
    result = riociguat.calibrate()
    ax = plots.type1_curve(result)
    curve, ((_, worst),) = line([ax], "equal rates"), line([ax], "worst case")
    assert curve[60, 1] == pytest.approx(result.design.course((0.3, 0.3)).success)
    assert curve[:, 1].max() == pytest.approx(worst, rel=1e-3)


def test_admissible_frontier(riociguat):
    table = tables.admissible(riociguat.replace(power=0.9))
    frontier = plots.admissible(table).lines[0].get_xydata()
    assert np.array_equal(frontier, table[["final_total", "expected_n"]])


def test_a_figures_fingerprint_changes_with_its_data():
    def of(values):
        figure, ax = plt.subplots()
        ax.plot(values)
        return fingerprint(figure)

    assert of([0.1, 0.2]) == of([0.1, 0.2]) != of([0.1, 0.201])
    assert of([0.1, 0.2]) != of([0.2, 0.1])


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax, x: ax.plot([1, x]),
        lambda ax, x: ax.vlines([x], 0, 1),
        lambda ax, x: ax.fill_between([0, 1], [2, x]),
        lambda ax, x: ax.contour([[0, 1], [x, 2]], levels=[0.7]),
    ],
)
def test_the_fingerprint_sees_signs_lines_bands_and_contours(draw):
    def of(x):
        figure, ax = plt.subplots()
        draw(ax, x)
        return fingerprint(figure)

    assert len({of(0.5), of(0.51), of(-0.5)}) == 3


@pytest.mark.parametrize("p0", [None, 0.4])
@pytest.mark.parametrize("test", ["superiority", "reduction"])
def test_the_type1_curve_follows_the_margin_and_ignores_stops_that_do_not_bind(test, p0):
    study = Study(test=test, p0=p0, margin=0.1, binding_futility=False, k_f=1.2)
    result = study.evaluate([10, 30] if p0 else [(10, 10), (30, 30)])
    highest = plots.type1_curve(result).lines[0].get_ydata().max()
    assert highest == pytest.approx(result.frequentist.type1_error, rel=1e-2)
