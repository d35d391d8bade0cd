"""The commands' arguments."""

import argparse
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..pipelines import RECIPES

DEFAULT_RECIPE = "hrv-xgboost"
#: The arguments of `read_recording` that are flags, with their placeholders and help.
READER_OPTIONS = {
    "ppg": ("NAME", "the channel or column of the pulse wave, by name or position from 0"),
    "ecg": ("NAME", "the ECG, likewise"),
    "heart_rate": ("NAME", "the heart rate"),
    "ibi": ("NAME", "the intervals between beats"),
    "beats": ("NAME", "the beat times"),
    "time": ("NAME", "the sample times"),
    "acc": ("X,Y,Z", "the three axes of the acceleration"),
    "channels": ("LIST", "read only these of ppg, ecg, acc, ibi and heart_rate"),
    "fs": ("HZ", "the sampling rate, where the file does not give it"),
    "time_unit": ("UNIT", "s, ms, us, ns, min, h or d"),
    "acc_unit": ("UNIT", "g, mg, m/s2, 1/64g, or the counts per g"),
    "date_order": ("ORDER", "dmy, mdy or ymd"),
    "decimal": ("MARK", "the decimal mark, . or ,"),
    "encoding": ("NAME", "the text encoding, such as cp1252"),
}


def make_parser() -> argparse.ArgumentParser:
    """Build the parser of all commands."""
    parser = argparse.ArgumentParser(
        prog="sleepppg", description="Stage sleep from PPG, heartbeats and wrist movement."
    )
    parser.add_argument("--version", action="version", version=version("sklearn-sleepppg"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary, add_arguments in [
        ("stage", "Stage recordings, and write hypnograms and reports.", _stage),
        ("evaluate", "Cross-validate models on scored cohorts.", _evaluate),
        ("train", "Fit a model on scored cohorts, and save it.", _train),
    ]:
        command = commands.add_parser(name, help=summary, description=summary)
        add_arguments(command)
        _reader_options(command)
        command.add_argument(
            "--jobs", type=int, default=1, metavar="N", help="processes to use; -1 is one per core"
        )
        command.add_argument("--overwrite", action="store_true", help="replace existing outputs")
    return parser


def _stage(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="one recording per night")
    add("--out", required=True, type=Path, metavar="DIR", help="the folder for the results")
    add("--model", type=Path, metavar="FILE", help="a saved model (default: the pretrained one)")
    add(
        "--reference",
        action="append",
        type=Path,
        metavar="HYPNOGRAM",
        help="scored stages to compare with; repeat it for each FILE, in order",
    )


def _reader_options(command: argparse.ArgumentParser) -> None:
    reader = command.add_argument_group("reading", "Where files do not explain themselves.")
    reader.add_argument(
        "--coding",
        type=_coding,
        metavar="NAME",
        help="a hypnogram's codes: nsrr, yasa, sleepecg, or pairs such as 0=WAKE,1=SLEEP",
    )
    for name, (placeholder, text) in READER_OPTIONS.items():
        kind: Any = float if name == "fs" else str
        reader.add_argument(
            f"--{name.replace('_', '-')}", type=kind, metavar=placeholder, help=text
        )


def _evaluate(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "cohorts",
        nargs="*",
        type=Path,
        metavar="COHORT_DIR",
        help="folders as they were downloaded (default: simulated cohorts)",
    )
    add(
        "--model",
        action="append",
        choices=RECIPES,
        metavar="NAME",
        help=f"a recipe; repeat it to compare several (default: {DEFAULT_RECIPE})",
    )
    add("--report", type=Path, metavar="FILE", help="write an HTML report")
    add(
        "--folds",
        type=int,
        metavar="K",
        help="K folds by person (default: across data sets if there are several, else 5)",
    )
    add("--cache", type=Path, metavar="DIR", help="keep finished folds here, to resume from")
    _model_options(command)


def _train(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("cohorts", nargs="+", type=Path, metavar="COHORT_DIR", help="folders as downloaded")
    add("--model", required=True, choices=RECIPES, metavar="NAME", help="a recipe")
    add("--out", required=True, type=Path, metavar="FILE", help="the model file to write")
    _model_options(command)


def _model_options(command: argparse.ArgumentParser) -> None:
    command.epilog = f"Recipes: {', '.join(RECIPES)}."
    add = command.add_argument
    add("--stages", type=int, default=4, choices=[2, 3, 4, 5], help="the scheme (default: 4)")
    add("--seed", type=int, default=0, metavar="N", help="the models' random_state (default: 0)")
    add(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="KEY=VALUE",
        help="a parameter for each model that has it: max_epochs=10, ppgfilter__cutoff=4",
    )


def _coding(text: str) -> Any:
    if "=" not in text:
        return text
    coding: dict[int | str, str] = {}
    for pair in text.split(","):
        code, _, stage = pair.partition("=")
        is_number = code.strip(" -").isdigit()
        coding[int(code) if is_number else code] = stage.strip()
    return coding
