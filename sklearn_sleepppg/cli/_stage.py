"""``sleepppg stage``: many files, of which any may fail."""

import argparse
import uuid
import warnings
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from .._study import write_csv
from ._messages import check_outputs, say, with_flags
from ._night import SUFFIXES, open_model, stage_file


def run(options: argparse.Namespace) -> int:
    """Stage each file, and write the summary. The exit code is 1 if any failed."""
    files = options.files
    references = options.reference or [None] * len(files)
    if len(references) != len(files):
        raise ValueError(
            f"There are {len(files)} files and {len(references)} references. Give --reference "
            "once for each file, in the same order."
        )
    names, summary = _output_names(files), options.out / "summary.csv"
    outputs = [summary, *(options.out / f"{name}{end}" for name in names for end in SUFFIXES)]
    inputs = {path.resolve() for path in (*files, *references, options.model) if path}
    if clash := [path for path in outputs if path.resolve() in inputs]:
        raise ValueError(f"{clash[0]} is both an input and an output. Choose another --out.")
    options.run_id = uuid.uuid4()
    _model_of_run(options.model, options.run_id)
    check_outputs(outputs, options.overwrite)

    nights = zip(files, references, names, strict=True)
    tasks = (delayed(_try_file)(*night, options) for night in nights)
    rows, n_failed = [], 0
    finished = Parallel(options.jobs, return_as="generator")(tasks)
    for row, notes in tqdm(finished, total=len(files), unit="night"):
        for note in notes:
            say(f"warning: {row['file']}: {note}")
        if row["status"] == "failed":
            n_failed += 1
            say(f"error: {row['error']}")
        rows.append(row | {"warnings": " ".join(notes)})
    table = pd.DataFrame(rows)
    last = [name for name in ("warnings", "error") if name in table]
    write_csv(summary, table.drop(columns=last).join(table[last]).round(3))
    print(f"Staged {len(files) - n_failed} of {len(files)} files; see {summary}")
    return 1 if n_failed else 0


@lru_cache(maxsize=1)
def _model_of_run(path: Path | None, run_id: uuid.UUID) -> Any:
    """Open the model once in each process. A worker can outlive a run, and the file change."""
    return open_model(path)


def _try_file(
    file: Path, reference: Path | None, name: str, options: argparse.Namespace
) -> tuple[dict[str, Any], list[str]]:
    """Return the file's row of the summary, and its warnings."""
    row = {"file": str(file), "name": name}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)

        def notes() -> list[str]:
            return list(dict.fromkeys(str(warning.message) for warning in caught))

        try:
            model = _model_of_run(options.model, options.run_id)
            found = stage_file(model, file, reference, options.out / name, options, notes)
        except Exception as error:  # Whatever is wrong with this file, the others are finished.
            cause = with_flags(str(error) or repr(error))
            named = cause if file.name in cause else f"{file}: {cause}"
            return row | {"status": "failed", "error": named}, notes()
    return row | {"status": "staged"} | found, notes()


def _output_names(files: Sequence[Path]) -> list[str]:
    """Name each night after its file, with a number where two would be the same."""
    names: dict[str, str] = {}
    for file in files:
        stem = Path(file.resolve().name.removesuffix(".gz")).stem[:200] or "night"
        name, number = stem, 1
        while name.casefold() in names:
            number += 1
            name = f"{stem}-{number}"
        names[name.casefold()] = name
    return list(names.values())
