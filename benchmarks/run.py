"""Measure speed and memory: python benchmarks/run.py [PART ...] [--against REVISION].

The parts are searches, thresholds, waits, threads, growth, analyses and commands; all by default.
Every measurement starts a new process, with the settings that a user has.
The tables are Markdown, for the book's page on performance.
"""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from operator import attrgetter, itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

HERE = Path(__file__).parent
_REPEATS, _SLOW_SECONDS, _PEER_ABSENT = 7, 2.5, 3
_HEADINGS = (
    "Job",
    "Design, expected size",
    "Time",
    "Peak memory",
    "Baseline",
    "Its time over ours",
)
Measure = Callable[[], dict]
Rows = Iterator[tuple[str, ...]]


def median_runs(*measures: Measure) -> list[dict]:
    """Return each measure's run of median time.

    They take turns, so that a busy spell on the machine falls on all alike. A slow one runs once.
    """
    runs = [[measure()] for measure in measures]
    for _ in range(_REPEATS - 1):
        for measure, done in zip(measures, runs, strict=True):
            if done[0]["seconds"] < _SLOW_SECONDS:
                done.append(measure())
    return [sorted(done, key=itemgetter("seconds"))[len(done) // 2] for done in runs]


def job(kind: str, source: Path = HERE.parent, **keys: object) -> Measure:
    """Return the measure of a job in jobs.py, with the library that lies in ``source``."""
    command = [sys.executable, HERE / "jobs.py", kind, json.dumps(keys)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    return lambda: json.loads(subprocess.check_output(command, env=environment))


def peer(package: str, *numbers: float | None) -> dict | None:
    """Run an R package on one job, if R has it."""
    if not shutil.which("Rscript"):
        return None
    command = ["Rscript", HERE / f"{package}.R", *(str(n) for n in numbers if n is not None)]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if done.returncode == _PEER_ABSENT:
        return None
    done.check_returncode()
    return json.loads(done.stdout.splitlines()[-1])


def bfbin2arm(cushion: float, **keys: float) -> dict:
    """Run bfbin2arm, or else the four-fold sum."""
    found = peer("bfbin2arm", keys["power"], keys["n_max"], cushion, keys.get("ce_h0"))
    return found or job("four_fold", **keys)() | {"name": "bfbin2arm is absent; four-fold sum"}


def ph2rand(n_max: int, keys: dict) -> dict:
    """Run ph2rand, or else our own search with fixed thresholds."""
    targets = keys["frequentist_alpha"], keys["frequentist_power"]
    fixed = job("calibrate", **keys | {"k": 1 / 3, "k_f": 3})
    found = peer("ph2rand", *keys["rates"], *targets, n_max)
    return found or fixed() | {"name": "ph2rand is absent; fixed thresholds"}


def duration(run: dict) -> str:
    """Write a run's time."""
    seconds = run["seconds"]
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def row(name: str, *measures: Measure, other: str = "") -> tuple[str, ...]:
    """Measure a job, and any baseline in turns with it."""
    ours, *baselines = median_runs(*measures)
    against = ("", "")
    for theirs in baselines:
        ratio = theirs["seconds"] / ours["seconds"]
        ratio_text = f"{ratio:,.{0 if ratio > 10 else 2}f}×"
        against = (
            f"{theirs.get('name', other)}: {duration(theirs)} ({theirs['answer']})",
            ratio_text,
        )
    return name, ours["answer"], duration(ours), f"{ours['megabytes']:.0f} MB", *against


def searches() -> Rows:
    """Compare calibrations at fixed thresholds with their baselines."""
    yield _HEADINGS
    paper = {"power": 0.8, "ce_h0": 0.6, "n_max": 80}
    yield row(str(paper), job("calibrate", **paper), partial(bfbin2arm, 0.03, **paper))
    for keys in (
        {"power": 0.9, "n_max": 150},
        {"power": 0.968, "n_max": 1000},
        {"grid": "free", "n_max": 80},
        {"grid": "free", "power": 0.9},
        {"grid": "free", "power": 0.9, "stop_for_efficacy": True},
    ):
        yield row(str(keys), job("calibrate", **keys))
    yield row("400 priors", job("sweep", n_max=80), job("separately", n_max=80), other="one by one")


def trial(rates: tuple[float, float], alpha: float, power: float) -> dict:
    """Return the keys of a trial with frequentist targets, and both thresholds searched."""
    keys = {"rates": rates, "frequentist_alpha": alpha, "frequentist_power": power}
    keys |= {"power": None, "alpha": None, "criterion": "frequentist_expected_n"}
    return keys | {"k": "auto", "k_f": "auto"}


def thresholds() -> Rows:
    """Measure the search for an ordinary trial's thresholds, and some variations on it."""
    yield _HEADINGS
    ordinary = trial((0.2, 0.4), 0.1, 0.8)
    yield row("0.2 against 0.4", job("calibrate", **ordinary), partial(ph2rand, 66, ordinary))
    mixture = {"mixture": [{"weight": 0.8, "prior": [4, 16]}, {"weight": 0.2, "prior": [1, 1]}]}
    for change in (
        {"test": "superiority"},
        {"test": "superiority", "borrow": mixture, "null_rates": [0.1, 0.3]},
        {"power_rates": [0.1, 0.3]},
        {"stages": 3},
        {"grid": "free"},
    ):
        yield row(str(change), job("calibrate", **ordinary | change))


def unpack(revision: str, folder: str) -> bool:
    """Put the library of a git revision into a folder. Return whether git has that revision."""
    if not shutil.which("git"):
        return False
    command = ["git", "archive", "--format=zip", "--end-of-options", revision, "bfcore"]
    archive = subprocess.run(command, cwd=HERE.parent, capture_output=True, check=False)
    if archive.returncode == 0:
        ZipFile(BytesIO(archive.stdout)).extractall(folder)
    return archive.returncode == 0


def waits(revision: str | None) -> Rows:
    """Measure the searches that people wait for, in turns with any earlier revision."""
    non_inferiority = {"test": "superiority", "margin": -0.1, "n_max": 400}
    large = {"test": "superiority", "looks": [[1600, 1600], [2000, 2000]]}
    studies = {
        "0.2 against 0.4": trial((0.2, 0.4), 0.1, 0.8),
        "0.2 against 0.3": trial((0.2, 0.3), 0.05, 0.9) | {"n_max": 400},
        "0.7 in both arms, margin −0.1": trial((0.7, 0.7), 0.05, 0.8) | non_inferiority,
        "0.2 against 0.4, both stops": trial((0.2, 0.4), 0.1, 0.8) | {"stop_for_efficacy": True},
        "0.4 against 0.435, at given looks": trial((0.4, 0.435), 0.1, 0.8) | large,
    }
    with TemporaryDirectory() as folder:
        sources = [HERE.parent, Path(folder)] if revision else [HERE.parent]
        if revision and not unpack(revision, folder):
            sys.exit(f"--against: git has no revision {revision} here")
        yield _HEADINGS
        for name, keys in studies.items():
            measures = (job("calibrate", each, **keys) for each in sources)
            yield row(name, *measures, other=revision or "")


def threads() -> Rows:
    """Compare all of BLAS's threads with one, on a quiet machine and with every core busy."""
    yield "Job", "Time with all threads over one, quiet", "The same, busy"
    for name, keys in {
        "A search for thresholds": trial((0.2, 0.4), 0.1, 0.8),
        "A search for a large design": {"power": 0.95, "n_max": 400},
        "Evaluating 500→2,000": {"looks": [[500, 500], [2000, 2000]]},
    }.items():
        ratios = []
        for count in (0, os.cpu_count() or 1):
            busy = [subprocess.Popen([sys.executable, "-c", "while 1: pass"]) for _ in range(count)]
            try:
                many, one = median_runs(job("all_threads", **keys), job("one_thread", **keys))
            finally:
                for process in busy:
                    process.kill()
                    process.wait()
            ratios.append(f"{many['seconds'] / one['seconds']:.2f}")
        yield name, *ratios


def growth() -> Rows:
    """Show how time and memory grow with the size of an arm."""
    yield "n per arm", "Evaluate n/4→n", "Peak memory", "Search all sizes up to n", "Peak memory"
    for n in (125, 250, 500, 1000, 2000):
        jobs = [job("calibrate", looks=[[n // 4] * 2, [n] * 2])]
        jobs += [job("calibrate", power=0.99, n_max=n)] if n <= 1000 else []
        runs = median_runs(*jobs)
        cells = [text for run in runs for text in (duration(run), f"{run['megabytes']:.0f} MB")]
        yield str(n), *cells, *[""] * (4 - len(cells))


def analyses() -> Rows:
    """Measure the final analysis of a two-arm trial, whose exact interval takes the longest."""
    yield "n per arm", "stagewise", "overall"
    for n in (50, 500, 2000):
        keys = {"looks": [[n // 2] * 2, [n] * 2], "observed": [[n // 5, n], [3 * n // 10, n]]}
        jobs = (job("analyse", **keys, ordering=each) for each in ("stagewise", "overall"))
        yield str(n), *map(duration, median_runs(*jobs))


def commands() -> Rows:
    """Time whole commands, from start to exit."""

    def timed(command: list[str]) -> dict:
        start = time.perf_counter()
        subprocess.run(command, cwd=HERE.parent, capture_output=True, check=True)
        return {"seconds": time.perf_counter() - start}

    bfcore, study = [sys.executable, "-m", "bfcore"], "data/studies/riociguat.yaml"
    yield "Command", "Time"
    with TemporaryDirectory() as folder:
        for name, command in {
            "python -c 'import numpy'": [sys.executable, "-c", "import numpy"],
            "bfcore design": [*bfcore, "design", study],
            "bfcore run": [*bfcore, "run", study, "-o", folder],
        }.items():
            yield f"`{name}`", duration(*median_runs(partial(timed, command)))


def main() -> None:
    """Print the named tables, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="PART")
    parser.add_argument("--against", metavar="REVISION", help="for waits")
    names, revision = attrgetter("names", "against")(parser.parse_intermixed_args())
    parts = {
        "searches": searches,
        "thresholds": thresholds,
        "waits": partial(waits, revision),
        "threads": threads,
        "growth": growth,
        "analyses": analyses,
        "commands": commands,
    }
    if unknown := set(names) - parts.keys():
        sys.exit(f"{', '.join(unknown)}: unknown part; choose from {', '.join(parts)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names or parts:
        heading = next(rows := parts[name]())
        print(f"\n| {' | '.join(heading)} |\n{'|---' * len(heading)}|")
        for row in rows:
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
