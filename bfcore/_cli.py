"""The command line. Results go to standard output, and everything else to standard error."""

import codecs
import io
import json
import re
import signal
import sys
import traceback
import warnings
from collections.abc import Sequence
from pathlib import Path

import click

from bfcore._errors import BuildError, InfeasibleError, InputError, StudyWarning
from bfcore._keys import template
from bfcore._report.downloads import plan_yaml
from bfcore._run.command import run as run_chapters
from bfcore._shipped import VERSION
from bfcore._study.analysis import Analysis
from bfcore._study.chapters import REPORT
from bfcore._study.display import aligned
from bfcore._study.result import Result
from bfcore._study.saving import write_new
from bfcore._study.study import Study

_INFEASIBLE, _BAD_INPUT, _FAILED, _BUG, _INTERRUPTED = 1, 2, 3, 4, 130
_IN_ASCII = {"≥": ">=", "≤": "<=", "→": "->", "≠": "!=", "−": "-", "–": "-", "×": "x", "…": "..."}
_study_file = click.argument("study_file", metavar="STUDY")
_json_flag = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")


def _tell(message: str) -> None:
    click.echo(message, err=True)


def _print(record: Result | Analysis, as_json: bool) -> None:
    for warning in record.warnings:
        _tell(f"warning: {warning}")
    if as_json:
        click.echo(json.dumps(record.to_dict(), indent=2, allow_nan=False))
        return
    click.echo(aligned(record._rows()))
    if isinstance(record, Analysis) and record.paragraph:
        click.echo(f"\nText for the results:\n{record.paragraph}")


def _check_writable(path: str | None) -> None:
    """Fail now, and not after a long search."""
    if path is not None:
        write_new({Path(path): b"\n"})
        Path(path).unlink()


def _two_words(
    _context: click.Context, _option: click.Parameter, pairs: Sequence[tuple[str, str]]
) -> Sequence[tuple[str, str]]:
    for key, _ in pairs:
        if "=" in key:
            raise InputError(f"-p {key}: write the key and the value with a space between, not =")
    return pairs


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="bfcore")
def commands() -> None:
    """Exact Bayes factor designs for phase II trials with binary endpoints.

    Start with init, which writes a study file. The exit status is 0 on success, 1 if no design
    meets the targets, 2 for bad input, 3 if a report could not be built, and 4 for a fault in
    bfcore itself.
    """


@commands.command()
@_study_file
@click.option("--plan", metavar="FILE", help="Save the design's sizes and thresholds to FILE.")
@_json_flag
def design(study_file: str, plan: str | None, as_json: bool) -> None:
    """Find the best design for a study file, or evaluate the looks that it gives."""
    _check_writable(plan)
    result = Study.from_file(study_file).calibrate()
    if plan is not None:
        write_new({Path(plan): plan_yaml(result)})
    _print(result, as_json)


@commands.command()
@click.argument("study_files", metavar="STUDY STUDY...", nargs=-1)
@click.option("-o", "--output", metavar="PAGE.html", help="Also write a page, with curves.")
def compare(study_files: Sequence[str], output: str | None) -> None:
    """Show the designs of two or more studies, plans or results side by side."""
    from bfcore._report import side_by_side  # which loads matplotlib

    if len(set(study_files)) < 2:
        raise InputError("compare: needs at least two different files")
    _check_writable(output)
    results = {}
    for name in study_files:
        try:
            results[name] = Study.from_file(name).calibrate()
        except (InputError, InfeasibleError) as error:
            raise (
                error if str(error).startswith(name) else type(error)(f"{name}: {error}")
            ) from None
        for warning in results[name].warnings:
            _tell(f"warning: {name}: {warning}")
    click.echo(side_by_side.text(results))
    if output is not None:
        write_new({Path(output): side_by_side.page(results).encode()})
        _tell(f"Open {output} in a web browser.")


@commands.command()
@_study_file
@click.option("--control", metavar="Y/N", help="Responders/patients in the control arm.")
@click.option("--treatment", metavar="Y/N", help="Responders/patients in the treatment arm.")
@click.option(
    "--look",
    help="interim, final or a look's number. The default is the planned look nearest in size. "
    "Write stopped if the trial followed a stop that does not bind, or closed for another reason.",
)
@click.option(
    "--earlier",
    multiple=True,
    metavar='"Y/N, Y/N"',
    help="The counts at an earlier look, control first. Repeat it for each look, in order.",
)
@_json_flag
def analyse(
    study_file: str,
    control: str | None,
    treatment: str | None,
    look: str | None,
    earlier: Sequence[str],
    as_json: bool,
) -> None:
    """Give the Bayes factor, decision and estimates for these counts, or the observed ones."""
    study = Study.from_file(study_file)
    _print(study.analyse(control, treatment, look=look, earlier=earlier or None), as_json)


@commands.command()
@click.argument("study_file", metavar="[STUDY]", required=False)
@click.option(
    "--chapter",
    "names",
    metavar="NAME",
    multiple=True,
    default=[REPORT],
    help=f"A chapter to re-run, or all. It can be repeated, and the default is {REPORT}.",
)
@click.option(
    "-p",
    "overrides",
    nargs=2,
    multiple=True,
    metavar="KEY VALUE",
    help="Change one key of the study. It can be repeated.",
    callback=_two_words,
)
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder for the report.")
def run(
    study_file: str | None, names: Sequence[str], overrides: Sequence[tuple[str, str]], output: str
) -> None:
    """Re-run chapters with a study, and render them as DIR/index.html."""
    run_chapters(study_file, names, overrides, Path(output), _tell)
    click.echo(Path(output) / "index.html")


class _Init(click.Command):
    """Lets --rates take two values, or one, which click's options cannot."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        second = args.index("--rates") + 2 if "--rates" in args else len(args)
        if second < len(args) and re.fullmatch(r"[\d.,/]*\d%?", args[second]):
            args = [*args[:second], "--rates", *args[second:]]
        return super().parse_args(ctx, args)


@commands.command(cls=_Init)
@click.argument("file", default="study.yaml")
@click.option(
    "--rates",
    multiple=True,
    metavar="CONTROL TREATMENT",
    help="Plan for these true rates, with a type-I error and a power as the targets.",
)
@click.option("--test", metavar="NAME", help="greater, superiority, reduction, less or two-sided.")
@click.option("--margin", metavar="M", help="The difference to beat; negative for non-inferiority.")
@click.option("--p0", metavar="P", help="The known control rate of a single-arm trial.")
@click.option("--alpha", metavar="A", help="The worst-case type-I error. The default is 0.05.")
@click.option("--power", metavar="P", help="The power at the rates. The default is 0.8.")
def init(file: str, rates: Sequence[str], **options: str | None) -> None:
    """Write a commented study file to start from. FILE is study.yaml by default.

    With --rates, the test is greater, or superiority with a margin or --p0. If the treatment rate
    is too low for that test, the event is taken to be harmful, and the test is reduction.
    """
    given = {name: value for name, value in options.items() if value is not None}
    if given and not rates:
        raise InputError(f"--{next(iter(given))}: needs --rates; add them, as in --rates 0.2 0.4")
    settings = template.ordinary_trial(rates, given) if rates else template.STARTING_POINT
    model = Study(**settings).model
    write_new({Path(file): template.template(settings).encode()})
    _tell(f"The test is {model.test}, so H1 is that {model.h1}. The file explains the other tests.")
    click.echo(file)


def _spelled_in_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return _IN_ASCII.get(error.object[error.start], "?"), error.start + 1


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and turn every expected failure into one line and an exit status."""
    codecs.register_error("bfcore", _spelled_in_ascii)  # older code pages have no arrows
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="bfcore")
    try:
        with warnings.catch_warnings():
            # The commands print these, more plainly.
            warnings.simplefilter("ignore", StudyWarning)
            # On Windows, click would expand "[1, 3]" as a wildcard.
            return int(
                commands.main(arguments, "bfcore", standalone_mode=False, windows_expand_args=False)
                or 0
            )
    except click.exceptions.NoArgsIsHelpError as error:
        status, message = _BAD_INPUT, error.format_message()
    except click.UsageError as error:
        status, message = _BAD_INPUT, f"error: {error.format_message()} See bfcore --help."
    except InputError as error:
        status, message = _BAD_INPUT, f"error: {error}"
    except OSError as error:
        status, message = (
            _BAD_INPUT,
            f"error: {error.filename or 'output'}: {error.strerror or error}",
        )
    except InfeasibleError as error:
        status, message = _INFEASIBLE, f"infeasible: {error}"
    except BuildError as error:
        status, message = _FAILED, f"error: {error}"
    except click.Abort:
        status, message = _INTERRUPTED, "interrupted"
    except Exception:
        status, message = _BUG, f"{traceback.format_exc()}error: this is a fault in bfcore itself"
    _tell(message)
    return status


def script() -> None:
    """Be the ``bfcore`` program."""
    # Being told to terminate, or losing the terminal, should tidy up just as Ctrl-C does.
    for name in ("SIGTERM", "SIGHUP"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)
    sys.exit(main())
