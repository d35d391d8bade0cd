"""Excel workbooks: the first sheet that holds a signal, or the one that is named."""

from dataclasses import replace
from functools import partial

from .._errors import ReadError, ReadWarning, listing, warn_of_file
from .._names import choose
from .._signals import Options, Track
from .._tables import Table, sheet_blocks, sheet_names
from ._file import File
from ._text import text_tracks

SUFFIXES = (".xlsx",)


def recognises(file: File) -> bool:
    return any(inner.member == "xl/workbook.xml" for inner in file.files)


def read(file: File, options: Options) -> list[Track]:
    if options.sheet is not None:
        names = sheet_names(file.path)
        return _read_sheet(file, names[choose(names, options.sheet, "sheet")[0]], options)
    names = sheet_names(file.path, filled=True)
    if not names:
        raise ReadError("It is empty. Export it again.")
    errors = []
    for index, name in enumerate(names):
        try:
            tracks = _read_sheet(file, name, options)
        except ReadWarning:
            raise
        except ReadError as error:
            errors.append(f"Sheet {name!r}: {error}")
            continue
        if not tracks:
            continue
        if later := names[index + 1 :]:
            warn_of_file(
                f"Its sheet {name!r} was read, and not {listing(later, 20)}. Name the one that "
                f"you mean, as in sheet={name!r}."
            )
        return tracks
    if errors:
        raise ReadError(" ".join(errors[:3]))
    return []


def _read_sheet(file: File, name: str, options: Options) -> list[Track]:
    table = Table(partial(sheet_blocks, file.path, name), options.decimal)
    tracks = text_tracks(table, options, f"{file.stem} {name}")
    return [replace(track, sheet=name) for track in tracks]
