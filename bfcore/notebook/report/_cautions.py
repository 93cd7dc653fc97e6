"""Everything that a reader should know before relying on the design."""

from collections.abc import Iterator

from bfcore._study.display import claim
from bfcore._study.result import Result
from bfcore.notebook.report import _priors, _rates
from bfcore.notebook.report._decisions import Runs, looks_in_words, looks_with


def _empty_regions(result: Result, runs: Runs) -> Iterator[str]:
    model, last = result.design.model, len(result.design.looks)
    if not looks_with(runs, "efficacy"):
        yield f"This trial can never declare {claim(model)}: no outcome takes BF01 low enough."
    if not looks_with(runs, "futility"):
        yield "This trial can never give compelling evidence for H0: no outcome takes BF01 so high."
    if idle := sorted(set(range(1, last)) - set(looks_with(runs, "futility", "efficacy"))):
        yield f"No outcome stops the trial at {looks_in_words(idle)}."
    if certain := sorted(set(range(1, last)) - set(looks_with(runs, "continue"))):
        yield f"Every outcome stops the trial at look {certain[0]}, so no later look is reached."


def cautions(result: Result, runs: Runs) -> list[str]:
    """Return the cautions as plain text, with missed targets first."""
    missed = [note for note in result.warnings if any(miss in note for miss in result.missed)]
    return [
        *missed,
        *_empty_regions(result, runs),
        *_priors.warnings(result.design.model),
        *_rates.warnings(result),
        *(note for note in result.warnings if note not in missed),
    ]
