"""Time one job in this fresh process: python jobs.py KIND KEYS_AS_JSON. Prints JSON."""

import json
import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module

import numpy as np
from threadpoolctl import threadpool_limits

import bfcore

RIOCIGUAT = {"design_control": (1, 3), "design_treatment": (3, 1)}
SHAPES = np.linspace(2, 6, 20).tolist()
PRIORS = [{"design_control": (1, a), "design_treatment": (b, 1)} for a in SHAPES for b in SHAPES]


def calibrate(keys: dict) -> str:
    """Search, or evaluate given looks with their worst-case type-I error."""
    try:
        result = bfcore.Study(**RIOCIGUAT, **keys).calibrate(progress=False)
    except bfcore.InfeasibleError:
        return "infeasible"
    if "looks" in keys:
        result.to_dict()
    at_control = "rates" in keys and result.design.course(keys["rates"][:1] * 2).expected_n
    return f"{result.design}, {at_control or result.characteristics.expected_n_h0:.3f}"


def analyse(keys: dict) -> str:
    """Analyse the observed counts, with their p-value and exact interval."""
    low, high = bfcore.Study(**keys).analyse().to_dict()["confidence_interval"]
    return f"{low:.3f} to {high:.3f}"


def all_threads(keys: dict) -> str:
    """Calibrate outside the main thread, where bfcore leaves BLAS as it is."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(calibrate, keys).result()


def one_thread(keys: dict) -> str:
    """Calibrate with BLAS on one thread throughout."""
    with threadpool_limits(1):
        return calibrate(keys)


def sweep(keys: dict) -> str:
    """Calibrate under 400 design priors in one sweep."""
    return f"{bfcore.sweep(bfcore.Study(**keys), PRIORS, progress=False).expected_n_h0.sum():.3f}"


def separately(keys: dict) -> str:
    """Calibrate under the same priors one by one."""
    results = (bfcore.Study(**keys, **priors).calibrate() for priors in PRIORS)
    return f"{sum(result.characteristics.expected_n_h0 for result in results):.3f}"


def four_fold_power(study: bfcore.Study, interim: int, final: int) -> float:
    """Return the power as a literal sum over both arms' counts in both stages."""
    design = study.evaluate([(interim, interim), (final, final)]).design
    stops = design.regions(0).futility.tolist()
    wins = (design.regions(1).efficacy * study.model.design_h1.predictive((final, final))).tolist()
    link, power = bfcore.hypergeometric(interim, final).tolist(), 0.0
    for x1 in range(interim + 1):
        for x2 in range(interim + 1):
            if not stops[x1][x2]:
                for y1 in range(x1, x1 + final - interim + 1):
                    for y2 in range(x2, x2 + final - interim + 1):
                        power += link[x1][y1] * link[x2][y2] * wins[y1][y2]
    return power


def four_fold(study: bfcore.Study, final: int) -> str:
    """Try each interim look at one final size: a small part of what a search does."""
    interims = [n for n in range(10, final) if four_fold_power(study, n, final) >= study.power]
    results = (study.evaluate([(n, n), (final, final)]) for n in interims)
    return str(min(results, key=lambda result: result.characteristics.expected_n_h0).design)


def prepare(kind: str, keys: dict) -> Callable[[], str]:
    """Do what is not to be timed, and return what is."""
    if kind == "four_fold":
        study = bfcore.Study(**RIOCIGUAT, **keys)
        return partial(four_fold, study, study.calibrate().design.looks[-1][0])
    if kind == "sweep":
        import_module("pandas")
    if kind == "analyse":
        import_module("scipy.stats")
    if "margin" in keys:
        import_module("scipy.special")
    jobs = (calibrate, analyse, all_threads, one_thread, sweep, separately)
    return partial({job.__name__: job for job in jobs}[kind], keys)


if __name__ == "__main__":
    warnings.showwarning = lambda *_: None  # they are raised as for a user, but not printed
    job = prepare(sys.argv[1], json.loads(sys.argv[2]))
    start = time.perf_counter()
    answer = job()
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(json.dumps({"seconds": seconds, "megabytes": megabytes, "answer": answer}))
