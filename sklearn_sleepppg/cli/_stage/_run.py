"""Many files, of which any may fail."""

import argparse
import hashlib
import uuid
import warnings
from contextlib import suppress
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from joblib import Parallel, delayed
from tqdm import tqdm

from ... import io
from .._inputs import read_recording, reference_options
from .._messages import explain, say
from .._stagers import Fitted, check_weights, open_model
from .._values import WEIGHTS
from ._files import Source, find_sources
from ._folder import ResultFolder
from ._results import write_results
from ._staging import stage_recording

#: The options that do not change a recording's results, or that count by their file.
_NOT_SETTINGS = ("files", "reference", "out", "jobs", "overwrite", "model", "weights", "trusted")
_WAV2SLEEP_EXISTS = (
    "For raw PPG or ECG there is also --model wav2sleep, which reads the waveform itself and was "
    "trained on far more nights. It downloads its weights once."
)


class _ModelRequest(NamedTuple):
    name: str
    weights: Path | None
    trusted: bool
    run_id: uuid.UUID  # A worker can outlive a run, and the model's file may change meanwhile.


class _Outcome(NamedTuple):
    row: dict[str, Any]  # of the summary
    warnings: list[str]
    has_waveform: bool


def run(options: argparse.Namespace) -> int:
    """Stage each file that is not yet staged. The exit code is 1 if any failed."""
    _check_options(options)
    sources = find_sources(options.files, options.reference or [], options.out)
    model_name = options.model or "pretrained"
    model_file = options.weights if model_name in WEIGHTS else Path(model_name)
    # A file is staged again if its digest changes: of the release, settings, model and inputs.
    settings = {name: value for name, value in vars(options).items() if name not in _NOT_SETTINGS}
    shared = [version("sklearn-sleepppg"), settings, Path(model_name).name, _stamps(model_file)]
    digests = [_digest([shared, _recording_stamps(s.file), _stamps(s.reference)]) for s in sources]
    inputs = [model_file, *(path for s in sources for path in (s.file, s.reference))]

    folder = ResultFolder(options.out, options.overwrite)
    request = _ModelRequest(model_name, options.weights, options.trusted, uuid.uuid4())
    _open_once(request)  # A bad model is refused before any name is claimed.
    pending = folder.claim(sources, digests, {path.resolve() for path in inputs if path})
    if n_done := len(sources) - len(pending):
        say(f"{n_done} of {len(sources)} files were staged before. --overwrite stages them again.")

    tasks = (
        delayed(_try_file)(sources[place], name, folder.outputs(name), options, request)
        for name, place in pending.items()
    )
    finished = Parallel(options.jobs, return_as="generator_unordered")(tasks)
    n_failed, suggest_wav2sleep = 0, options.model is None
    for row, notes, has_waveform in tqdm(finished, total=len(pending), unit="night"):
        for note in notes:
            say(f"warning: {row['file']}: {note}")
        if row["status"] == "failed":
            n_failed += 1
            say(f"error: {row['error']}")
        if has_waveform and suggest_wav2sleep:
            suggest_wav2sleep = False
            say(_WAV2SLEEP_EXISTS)
        place = pending[row["name"]]
        row["warnings"] = " ".join(notes)
        folder.finish(row["name"], sources[place].file, digests[place], row)
    print(f"Staged {len(sources) - n_failed} of {len(sources)} files; see {folder.summary}")
    return 1 if n_failed else 0


def _check_options(options: argparse.Namespace) -> None:
    check_weights(options, [options.model])
    reference_options(options, [])
    if options.lights and not options.reference:
        raise ValueError("--lights takes its markers from a scoring. Pass one as --reference.")
    if options.lights and (options.bed_time, options.rise_time) != (None, None):
        raise ValueError("--lights sets the time in bed, as --from and --to do. Choose one way.")


def _stamps(path: Path | None) -> list[tuple[str, int, int]]:
    """Return the name, size and time of change of a file, or of each file in a folder."""
    if path is None or not path.exists():
        return []
    files = sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
    return [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files]


def _recording_stamps(path: Path) -> list[tuple[str, int, int]]:
    """Also stamp the files that are read with a recording, such as a WFDB header's signals."""
    files = [path]
    if not path.is_dir():
        with suppress(ValueError, OSError):  # Staging it will say what is wrong.
            files = io.all_files([path])
    return [stamp for file in files for stamp in _stamps(file)]


def _digest(facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()


@lru_cache(maxsize=1)
def _open_once(request: _ModelRequest) -> Fitted:
    """Open a run's model once in each process."""
    return open_model(request.name, request.weights, request.trusted)


def _try_file(
    source: Source,
    name: str,
    outputs: list[Path],
    options: argparse.Namespace,
    request: _ModelRequest,
) -> _Outcome:
    row, has_waveform = {"file": str(source.file), "name": name}, False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        try:
            model = _open_once(request)
            recording = read_recording(source.file, options)
            result = stage_recording(recording, source.reference, model.pipeline, options)
            row |= {"status": "staged"} | write_results(outputs, source, result, model, caught)
            has_waveform = "ppg" in recording or "ecg" in recording
        except Exception as error:  # Whatever is wrong with this file, the others are finished.
            cause = explain(error)
            named = cause if source.file.name in cause else f"{source.file}: {cause}"
            row |= {"status": "failed", "error": named}
    return _Outcome(row, list(dict.fromkeys(str(found.message) for found in caught)), has_waveform)
