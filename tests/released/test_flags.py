import runpy

import pytest

from sklearn_sleepppg.cli._parser import make_parser

COMMANDS = {
    "stage": ["stage", "a.edf", "--out", "out"],
    "evaluate": ["evaluate", "cohort"],
    "train": ["train", "cohort", "--model", "dts", "--out", "out"],
}
VALUES = {"--model": "ppg-nn", "--date-order": "dmy", "--overwrite": None}


def flags_of(parser, command):
    own = parser._subparsers._group_actions[0].choices[command]
    return [flag for flag in own._option_string_actions if flag not in ("-h", "--help")]


def accepts(parser, words):
    try:
        parser.parse_args(words)
    except SystemExit:
        return False
    return True


@pytest.mark.parametrize("command", COMMANDS)
def test_its_abbreviated_flags_keep_their_meaning(release, command):
    old = runpy.run_path(release / "sklearn_sleepppg/cli/_parser.py")["make_parser"]()
    new, start, flags = make_parser(), COMMANDS[command], flags_of(old, command)
    n_tried = 0
    for flag in flags:
        value = VALUES.get(flag, "3")
        rest = [value] if value else []
        wanted = new.parse_args([*start, flag, *rest])
        for short in (flag[:length] for length in range(3, len(flag))):
            if short not in flags and accepts(old, [*start, short, *rest]):
                assert new.parse_args([*start, short, *rest]) == wanted, short
                assert new.parse_args([*start, "=".join([short, *rest])]) == wanted, short
                n_tried += 1
    assert n_tried > 50


def test_a_date_and_a_file_are_no_abbreviations():
    words = ["stage", "--out", "out", "--date", "2025-03-10", "--", "--co"]
    options = make_parser().parse_args(words)
    assert (options.date, options.date_order) == ("2025-03-10", None)
    assert [path.name for path in options.files] == ["--co"]
