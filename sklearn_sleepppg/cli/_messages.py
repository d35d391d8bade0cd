"""What the commands tell the user."""

import re
import shlex
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

#: The name of an argument in Python, and what to type before its value in a shell.
Spellings = Mapping[str, str]

_BRACKETS = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"  # with two more levels inside
_VALUE = r"""'[^']*'|"[^"]*"|\{[^{}]*\}|\[[^][]*\]|[\w/+-]+(?:[.:][\w/+-]+)*|\.\.\."""
_REMEDY = re.compile(
    rf"""
    In\ Python,.*?(?:\.\s|$)                   # These stay: a sentence that needs Python,
    | (?:\w+=)?[\w.]+{_BRACKETS}               # a call,
    | --[\w-]+\ \w+=                           # and what is a flag already.
    | (?<=[Pp]ass\ )\w+_\w+(?=[\s;,]|\.\s|\.$)  # These change: an argument by its name alone,
    | (?<![^\s(])(?P<name>\w+)=(?P<value>{_VALUE})?  # or with a value,
      (?P<comma>,(?=\ \w+=[^\s,.]))?           # and the comma between two with values.
    """,
    re.VERBOSE,
)


def say(message: str) -> None:
    """Print to standard error, above any progress bar."""
    from tqdm import tqdm

    tqdm.write(message, file=sys.stderr)


def explain(error: Exception) -> str:
    """Give an error's message, with the system's errors in the order of ours: path, then cause."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}."
    return str(error) or repr(error)


def flag(name: str) -> str:
    """Name the flag of an argument: ``time_unit`` has ``--time-unit``."""
    return f"--{name.replace('_', '-')}"


def with_flags(message: str, spellings: Spellings) -> str:
    """Spell a message's remedies for the shell: ``time_unit='ms'`` becomes ``--time-unit ms``."""

    def respell(found: re.Match[str]) -> str:
        if found[0] in spellings:  # It has a flag as a whole.
            return spellings[found[0]].rstrip()
        if found["name"] not in spellings:
            return found[0]
        if found["value"] is None:
            return spellings[found["name"]].rstrip() + (found["comma"] or "")
        return spellings[found["name"]] + _as_typed(found["value"])

    return _REMEDY.sub(respell, message)


def _as_typed(value: str) -> str:
    """Write a Python value for the shell. A dict becomes ``a=b,c=d`` and a list ``a,b``."""
    if value in ("','", "'.'", '","', '"."'):
        return value  # Without its quotes, a decimal mark would be taken for the sentence's.
    if not value.startswith(("{", "[")):
        return shlex.quote(value.strip("'\""))
    marks = {":": "=", ",": ","}
    parts = re.findall(r"'[^']*'|\"[^\"]*\"|[:,]|[^\s:,]+", value[1:-1])
    return shlex.quote("".join(marks.get(part, part.strip("'\"")) for part in parts))


@contextmanager
def remedies_as(spellings: Spellings) -> Iterator[None]:
    """Apply `with_flags` to the errors and warnings of a block."""
    show = warnings.showwarning

    def show_respelled(message: Warning | str, *details: Any, **more: Any) -> None:
        show(with_flags(str(message), spellings), *details, **more)

    warnings.showwarning = show_respelled
    try:
        yield
    except (ValueError, OSError) as error:
        raise ValueError(with_flags(explain(error), spellings)) from error
    finally:
        warnings.showwarning = show


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Keep the text of each warning that a block shows."""
    show, said = warnings.showwarning, []

    def show_and_note(message: Warning | str, *details: Any, **more: Any) -> None:
        said.append(str(message))
        show(message, *details, **more)

    warnings.showwarning = show_and_note
    try:
        yield said
    finally:
        warnings.showwarning = show


def check_outputs(paths: Iterable[Path], overwrite: bool) -> None:
    """Refuse, before any work is done, outputs that exist or cannot be written."""
    for path in paths:
        check_replaceable(path, overwrite)
        check_writable(path.parent, path)


def check_replaceable(path: Path, overwrite: bool) -> None:
    """Refuse an output that exists, unless it is a file that may be replaced."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file to write.")
    if path.exists() and not overwrite:
        raise ValueError(f"{path} exists. Choose another place, or pass --overwrite.")


def check_writable(folder: Path, wanted: Path | None = None) -> None:
    """Make a folder and write in it, which is the only sure test that one can."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(b"\n")
    except OSError as error:
        in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
        cause = "a file stands where its folder should be" if in_the_way else error.strerror
        raise ValueError(
            f"{wanted or folder} cannot be written ({cause}). Choose another place."
        ) from None
