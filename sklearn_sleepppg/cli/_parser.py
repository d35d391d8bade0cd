"""The commands' arguments."""

import argparse
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..pipelines import RECIPES
from . import _values as values
from ._abbreviations import OLDEST_FLAGS, CommandParser
from ._messages import flag

DEFAULT_RECIPE = "hrv-xgboost"
#: The arguments of `read_recording`, with their placeholders and help. Each is a flag.
RECORDING_OPTIONS = {
    "ppg": ("NAME", "the channel or column of the pulse wave, by name or position from 0"),
    "ecg": ("NAME", "the ECG, likewise"),
    "heart_rate": ("NAME", "the heart rate"),
    "ibi": ("NAME", "the intervals between beats"),
    "beats": ("NAME", "the beat times"),
    "time": ("NAME", "the sample times"),
    "acc": ("X,Y,Z", "the three axes of the acceleration"),
    "channels": ("LIST", "read only these of ppg, ecg, acc, ibi and heart_rate"),
    "extra": ("LIST", "other signals to bring along: spo2,temp or name=Column"),
    "fs": ("HZ", "the sampling rate, where the file does not give it"),
    "time_unit": ("UNIT", "s, ms, us, ns, min, h or d"),
    "acc_unit": ("UNIT", "g, mg, m/s2, 1/64g, or the counts per g"),
    "date_order": ("ORDER", "dmy, mdy or ymd"),
    "decimal": ("MARK", "the decimal mark, . or ,"),
    "encoding": ("NAME", "the text encoding, such as cp1252"),
    "sheet": ("NAME", "the workbook's sheet, by name or position from 0"),
    "source": ("NAME", "which device, app or person, of a file that holds several"),
    "date": ("DATE", "the night that begins on this date, such as 2025-03-10, of a long export"),
    "timezone": ("ZONE", "the local time zone, such as Europe/Berlin"),
}
#: The arguments that only `read_hypnogram` has,
SCORING_OPTIONS = {
    "coding": ("NAME", "the stage codes: nsrr, yasa, sleepecg, or pairs such as 0=WAKE,1=SLEEP"),
    "column": ("NAME", "the column of stages, where a table has several"),
    "epoch_length": ("SECONDS", "how long a row lasts, where the file does not say (default: 30)"),
}
#: and those that it shares with `read_recording`.
SHARED_OPTIONS = ("encoding", "source", "date", "timezone")
#: The types of the options that are not text.
TYPES: dict[str, Any] = {"fs": float, "epoch_length": float, "coding": values.coding}


class _AddCodes(argparse.Action):
    """Lets the pairs of a repeated ``--coding`` add up, since errors ask for one at a time."""

    def __call__(self, parser: Any, namespace: Any, coding: Any, option: Any = None) -> None:
        if isinstance(coding, dict) and isinstance(namespace.coding, dict):
            coding = namespace.coding | coding
        namespace.coding = coding


def make_parser() -> argparse.ArgumentParser:
    """Build the parser of all commands."""
    parser = argparse.ArgumentParser(
        prog="sleepppg", description="Stage sleep from PPG, heartbeats and wrist movement."
    )
    parser.add_argument("--version", action="version", version=version("sklearn-sleepppg"))
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", parser_class=CommandParser
    )
    for name, summary, add_arguments in [
        ("stage", "Stage recordings, and write hypnograms and reports.", _stage),
        ("evaluate", "Cross-validate recipes and test fitted models on scored cohorts.", _evaluate),
        ("validate", "Compare a device's hypnograms, or any others, with a reference.", _validate),
        ("train", "Fit a model on scored cohorts, and save it.", _train),
    ]:
        command = commands.add_parser(
            name, help=summary, description=summary, oldest_flags=OLDEST_FLAGS.get(name, ())
        )
        add_arguments(command)
        command.add_argument("--overwrite", action="store_true", help="replace existing outputs")
        scorings = command.add_argument_group(
            "reading hypnograms", "Where a hypnogram's file does not explain itself."
        )
        _add_options(scorings, SCORING_OPTIONS)
    return parser


def _stage(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="a recording, a folder of them, or a quoted pattern such as 'study/**/*.edf'",
    )
    add("--out", required=True, type=Path, metavar="DIR", help="the folder for the results")
    add("--model", metavar="MODEL", help="pretrained (the default), wav2sleep, or a model file")
    add(
        "--reference",
        action="append",
        type=Path,
        metavar="PATH",
        help="scored stages: a folder, whose files are paired by name, or one file for each FILE",
    )
    _reference_options(command)
    add(
        "--from",
        dest="bed_time",
        type=values.moment,
        metavar="TIME",
        help="when the time in bed starts: by the clock (23:10, '2025-03-10 23:10'), or counted "
        "from the start of the recording (90min, 1.5h, or 5400 for seconds)",
    )
    add(
        "--to",
        dest="rise_time",
        type=values.moment,
        metavar="TIME",
        help="when the time in bed ends",
    )
    add(
        "--start",
        type=values.clock_time,
        metavar="TIME",
        help="when the recording began, where its file does not say or is wrong",
    )
    _running_options(command)


def _evaluate(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "cohorts",
        nargs="*",
        type=Path,
        metavar="COHORT_DIR",
        help="a cohort as it was downloaded, or a folder of your own scored nights (default: "
        "simulated cohorts)",
    )
    add(
        "--model",
        action="append",
        type=values.model,
        metavar="MODEL",
        help=f"a recipe to cross-validate (default: {DEFAULT_RECIPE}); RECIPE@DIR to train it on "
        "that cohort alone; or pretrained, wav2sleep or a model file, to test it as it is. To "
        "train wav2sleep, write recipe:wav2sleep. Repeat the flag to compare several models",
    )
    add(
        "--folds",
        type=int,
        metavar="K",
        help="K folds by person (default: across data sets if there are several, else 5)",
    )
    add("--cache", type=Path, metavar="DIR", help="keep finished folds here, to resume from")
    _study_options(command)
    _training_options(command)


def _validate(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "devices",
        nargs="+",
        type=Path,
        metavar="DEVICE_DIR",
        help="a folder of hypnograms, or one export that holds all nights; one for each device",
    )
    add(
        "--reference",
        required=True,
        type=Path,
        metavar="PSG_DIR",
        help="a folder of scored stages, paired by name, or one file",
    )
    _reference_options(command)
    add(
        "--ignore-dates",
        action="store_true",
        help="align by the time of day alone, where the reference's dates are masked",
    )
    add(
        "--stages",
        type=int,
        choices=[2, 3, 4, 5],
        help="how many stages to score (default: the most that all hypnograms have)",
    )
    _study_options(command)
    _add_options(command, {name: RECORDING_OPTIONS[name] for name in SHARED_OPTIONS})


def _train(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("cohorts", nargs="*", type=Path, metavar="COHORT_DIR", help="as for evaluate")
    add("--model", required=True, choices=RECIPES, metavar="RECIPE", help="the recipe to train")
    add("--out", required=True, type=Path, metavar="FILE", help="the model file to write")
    _training_options(command)


def _reference_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--reference-option",
        action="append",
        default=[],
        type=values.key_and_text,
        metavar="KEY=VALUE",
        help="an option for reading the reference alone: encoding=cp1251, column=scorer2",
    )
    command.add_argument(
        "--lights",
        action="store_true",
        help="measure from the reference's lights-off marker to its lights-on marker",
    )


def _study_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--report", type=Path, metavar="FILE", help="write an HTML report")
    add("--tables", type=Path, metavar="DIR", help="write the overall and nightly scores as CSV")


def _training_options(command: argparse.ArgumentParser) -> None:
    command.epilog = f"Recipes: {', '.join(RECIPES)}."
    add = command.add_argument_group(
        "cohorts and recipes", "What is trained, and on what."
    ).add_argument
    add(
        "--fetch",
        action="append",
        default=[],
        metavar="COHORT",
        help="download an open cohort, such as boas or cap, and use it; repeat it for several",
    )
    add("--nights", type=values.count, metavar="N", help="fetch only N nights of each cohort")
    add(
        "--loader",
        action="append",
        default=[],
        type=values.key_and_text,
        metavar="KEY=VALUE",
        help="an argument for each cohort's loader that has it: sensor=forehead, min_age=18",
    )
    add("--stages", type=int, choices=[2, 3, 4, 5], help="how many stages (default for recipes: 4)")
    add("--seed", type=int, default=0, metavar="N", help="the models' random_state (default: 0)")
    add(
        "--transferable",
        action="store_true",
        help="train the heart-rate recipes so that they carry over to other sensors and cohorts",
    )
    add(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="KEY=VALUE",
        help="a parameter for each recipe that has it: max_epochs=10, ppgfilter__cutoff=4. "
        "init_from= takes pretrained, wav2sleep or a model file",
    )
    _running_options(command)


def _running_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--weights",
        type=Path,
        metavar="FILE",
        help="wav2sleep's published checkpoint, for a machine without a network",
    )
    add("--trusted", action="store_true", help="open a model file that is beyond the usual sizes")
    add("--jobs", type=int, default=1, metavar="N", help="processes to use; -1 is one per core")
    recordings = command.add_argument_group(
        "reading recordings", "Where a recording's file does not explain itself."
    )
    _add_options(recordings, RECORDING_OPTIONS)


def _add_options(group: Any, options: dict[str, tuple[str, str]]) -> None:
    for name, (placeholder, text) in options.items():
        action = _AddCodes if name == "coding" else "store"
        group.add_argument(
            flag(name), action=action, type=TYPES.get(name, str), metavar=placeholder, help=text
        )
