"""The priors after truncation, and the risk difference that each implies."""

import pandas as pd

from bfcore import tables
from bfcore._model.hypotheses import Model
from bfcore.notebook.report import _words as words

_LEAST_MASS = 0.1
_NAMES = {
    "design_h0": "design prior under H0",
    "design_h1": "design prior under H1",
    "analysis_h0": "analysis prior under H0",
    "analysis_h1": "analysis prior under H1",
}


def _share(mass: float) -> str:
    # No Beta prior has a mass of 0 in a hypothesis: that is an underflow.
    return words.percent(max(mass, 1e-300))


def table(model: Model) -> pd.DataFrame:
    """Return one row of text for each prior."""
    rows = {}
    for key, row in tables.priors(model).to_dict("index").items():
        mean, lower, upper = (row[f"difference_{part}"] for part in ("mean", "lower", "upper"))
        difference = f"{mean:z.3f} ({lower:z.3f} to {upper:z.3f})".replace("-", "−")
        rows[words.sentence_case(_NAMES[str(key)].replace(" prior under", ","))] = {
            "Distribution": row["prior"],
            "Mass in its hypothesis": _share(row["mass"]),
            **{f"Mean {arm} rate": f"{row[f'{arm}_mean']:.3f}" for arm in model.arm_names},
            "Risk difference (95% interval)": "0" if mean == lower == upper == 0 else difference,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Prior")


def warnings(model: Model) -> list[str]:
    """Return a warning for each prior that truncation cuts down to under a tenth."""
    return [
        f"The {name} has {_share(mass)} of its mass in that hypothesis. Truncation throws the "
        "rest away, so the prior that is used is far from the one stated. Check that its shapes "
        "and arms are the right way round."
        for key, name in _NAMES.items()
        if (mass := getattr(model, key).mass) < _LEAST_MASS - 1e-12  # exactly 1/10 is not under
    ]
