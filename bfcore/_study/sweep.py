"""One study under many settings, as a tidy table."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, fields
from itertools import product
from typing import TYPE_CHECKING, Any

from bfcore._core.characteristics import Characteristics
from bfcore._core.store import Store
from bfcore._errors import InfeasibleError, InputError
from bfcore._keys import values
from bfcore._keys.keys import KEYS
from bfcore._progress import shown, with_progress
from bfcore._study.result import solve
from bfcore._study.study import Study
from bfcore._threads import one_thread

if TYPE_CHECKING:
    import pandas as pd

_FREQUENTIST = ("type1_error", "power", "expected_n", "expected_n_at_rates")
Row = dict[str, Any]


def _row(study: Study, frequentist: bool, store: Store) -> Row:
    try:
        with shown(False):  # the sweep has a bar of its own
            result = solve(study, store)
    except (InfeasibleError, InputError) as error:  # the second: no room between the bounds
        return {"feasible": False, "note": str(error)}
    looks = result.design.looks
    row = {
        "feasible": not result.missed,
        "design": str(result.design),
        "looks": looks,
        "first_total": sum(looks[0]),
        "final_total": sum(looks[-1]),
        **asdict(result.characteristics),
        "note": " ".join(result.warnings),
    }
    if frequentist:
        row |= {f"frequentist_{name}": getattr(result.frequentist, name) for name in _FREQUENTIST}
    return row


def _rows(studies: Sequence[Study], frequentist: bool) -> Iterator[Row]:
    store = Store()  # whatever two studies have in common is computed once
    return (_row(study, frequentist, store) for study in studies)


def _batch(studies: Sequence[Study], frequentist: bool) -> list[Row]:
    return list(_rows(studies, frequentist))


def _rows_from(executor: Executor, studies: Sequence[Study], frequentist: bool) -> Iterator[Row]:
    # Batches are long enough to share lattices, and short enough to keep all workers busy.
    length = max(1, min(50, len(studies) // (4 * (os.cpu_count() or 1))))
    starts = range(0, len(studies), length)
    futures = [executor.submit(_batch, studies[at : at + length], frequentist) for at in starts]
    try:
        for future in futures:
            yield from future.result()
    finally:
        for future in futures:
            future.cancel()


def _settings(over: object) -> list[Mapping[str, object]]:
    if isinstance(over, Mapping):
        for key, options in over.items():
            if isinstance(options, str | Mapping) or not isinstance(options, Iterable):
                raise InputError(f"{key}: {values.shown(options)} must be a list of values to try")
        return [dict(zip(over, chosen, strict=True)) for chosen in product(*over.values())]
    settings: list[Any] = list(over) if isinstance(over, Iterable) else [over]
    if not all(isinstance(setting, Mapping) for setting in settings):
        raise InputError('over: must be like {"k": [0.1, 0.05]} or [{"k": 0.1}, {"k": 0.05}]')
    return settings


def sweep(
    study: Study,
    over: Mapping[str, Iterable[object]] | Iterable[Mapping[str, object]],
    *,
    frequentist: bool = False,
    executor: Executor | None = None,
    progress: bool = True,
) -> "pd.DataFrame":
    """Calibrate a study under many settings; or evaluate it under them, if it has ``looks``.

    Args:
        study: The study to start from.
        over: Keys with the values to try in all combinations; or a list of changes, one per row.
        frequentist: Add the frequentist characteristics, which take longer.
        executor: Any `concurrent.futures.Executor`, such as a process pool or a Dask client's
            ``get_executor()``. By default the work is done here.
        progress: Show a bar on standard error if the sweep takes over a second.

    Returns:
        One row per setting. Its columns are the keys that vary (a target as ``target_power`` and
        so on), ``feasible``, ``design``, ``looks``, ``first_total``, ``final_total``, the
        characteristics, and a ``note`` with warnings. A search that finds nothing keeps its row,
        with the reason in ``note`` and no numbers. Looks that miss a target keep their numbers.

    Examples:
        >>> study = Study(design_control=(1, 3), design_treatment=(3, 1), n_max=60)
        >>> table = sweep(study, {"power": [0.8, 0.9]})
        >>> table.feasible.tolist(), table.design[0]
        ([True, False], '10→27 per arm')
    """
    import pandas as pd

    settings = _settings(over)
    studies = [study._changed(setting) for setting in settings]  # bad values fail before any work
    rows = _rows_from(executor, studies, frequentist) if executor else _rows(studies, frequentist)
    numbers = ["first_total", "final_total", *(field.name for field in fields(Characteristics))]
    numbers += [f"frequentist_{name}" for name in _FREQUENTIST if frequentist]
    with shown(progress), one_thread():  # which also holds for an executor's threads
        found = list(with_progress(rows, "Studies", len(studies)))
    table = pd.DataFrame(
        found,
        columns=["feasible", "design", "looks", *numbers, "note"],
    ).astype(dict.fromkeys(numbers, float) | {"first_total": "Int64", "final_total": "Int64"})
    varied = dict.fromkeys(values.as_key(key) for setting in settings for key in setting)
    varied.pop("looks", None)
    for position, key in enumerate(varied):
        is_target = KEYS[key].group == "Targets" and not key.endswith("_rates")
        name = f"target_{key}" if is_target else key
        table.insert(position, name, pd.Series([getattr(each, key) for each in studies]))
    return table
