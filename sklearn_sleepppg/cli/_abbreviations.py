"""Abbreviated flags, which keep their meaning when a newer flag begins in the same way."""

import argparse
import sys
from collections.abc import Iterable
from typing import Any

_OF_EVERY_COMMAND = (
    *("--help", "--model", "--jobs", "--overwrite", "--coding", "--ppg", "--ecg", "--heart-rate"),
    *("--ibi", "--beats", "--time", "--acc", "--channels", "--fs", "--time-unit", "--acc-unit"),
    *("--date-order", "--decimal", "--encoding"),
)
_OF_TRAINING = ("--stages", "--seed", "--set")
#: Each command's oldest flags. An abbreviation that fits just one of these stands for it.
OLDEST_FLAGS = {
    "stage": (*_OF_EVERY_COMMAND, "--out", "--reference"),
    "evaluate": (*_OF_EVERY_COMMAND, *_OF_TRAINING, "--report", "--folds", "--cache"),
    "train": (*_OF_EVERY_COMMAND, *_OF_TRAINING, "--out"),
}
_DATE_ORDERS = ("dmy", "mdy", "ymd")


class CommandParser(argparse.ArgumentParser):
    """The parser of one command, which first spells out abbreviations of `oldest_flags`."""

    def __init__(self, *, oldest_flags: tuple[str, ...] = (), **arguments: Any) -> None:
        super().__init__(**arguments)
        self._oldest_flags = oldest_flags

    def parse_known_args(self, args: Iterable[str] | None = None, namespace: Any = None) -> Any:
        words = list(sys.argv[1:] if args is None else args)
        for position, word in enumerate(words):
            if word == "--":  # Only files follow.
                break
            if word.startswith("--"):
                name, equals, value = word.partition("=")
                following = "".join(words[position + 1 : position + 2])
                words[position] = self._in_full(name, value or following) + equals + value
        return super().parse_known_args(words, namespace)

    def _in_full(self, name: str, value: str) -> str:
        if name == "--date" and value not in _DATE_ORDERS:  # Then it is the flag of that name.
            return name
        fitting = [flag for flag in self._oldest_flags if flag.startswith(name)]
        return fitting[0] if len(fitting) == 1 else name
