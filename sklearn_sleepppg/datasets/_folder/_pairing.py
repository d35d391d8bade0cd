"""Finding, by their names, which of a lab's files belong to one night."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from ...io import SUFFIXES, Edf, is_session, stage_word
from .._locate import walk
from ._subjects import is_visit

EDFS = (".edf", ".bdf")
_SIGNALS = (*EDFS, ".rec", ".hea", ".zip", ".npz", ".npy", ".csv", ".tsv", ".txt")
_SCORINGS = (".xml", ".st", ".xlsx")
_LISTS = (".csv", ".tsv", ".txt", ".npy")
#: A lab keeps much else in files of these kinds, so they count only where a night lacks the others.
_RARER = tuple(sorted({".json", *SUFFIXES} - {*_SIGNALS, *_SCORINGS}))
_DEVICE_STAGES = re.compile(rb'"(dateOfSleep|bedtime_start)"|\A\W*\[\s*["\d]')
_DEVICE_SIGNALS = re.compile(rb'"bpm"')
_SCORING_WORD = re.compile(
    r"hyp|hypnos?|hypnogramm?e?s?|(sleep)?(stages?|staging|scoring|scores?|profile)|scored"
    r"|labels?|labell?ed|annot(ations?|s)?|events?|nsrr|profusion"
)
_SIGNAL_WORD = re.compile(
    r"psg|ppg|pleth|bvp|ecg|eeg|rr|ibi|hr|heart|rate|heartrate|beats|signals?|recordings?|physio"
    r"|raw|data|edfs?|sleep|e4"
)
_NOT_A_NIGHT = re.compile(
    r"(readme|licen[cs]e|changes|manifest|participants|records|sha\d+sums|notes)\b.*"
    r"|.*_(channels|scans|sessions|electrodes)\.tsv|.*_description\.txt"
)
_POLAR_FILES = re.compile(r"polar.*_(ppg|acc|ecg|ppi|rr|hr|gyro|magn)\.txt")
_E4_FILES = re.compile(r"(bvp|acc|eda|hr|ibi|temp|tags)\.csv|info\.txt")
_EMOTIBIT_FILES = re.compile(r".*_([a-z][a-z\d%]|timesyncs|timesyncmap)\.csv|.*_info\.json")
_EMOTIBIT_PULSES = ("_PG.csv", "_PI.csv", "_PR.csv")
_MAX_FILES = 200_000


@dataclass
class Pair:
    """The files that may be one night's recording and its scoring."""

    recordings: list[Path] = field(default_factory=list)
    hypnograms: list[Path] = field(default_factory=list)


def pair_by_name(root: Path) -> dict[str, Pair]:
    """Group the files below `root` by what is left of their paths without words like "hypno"."""
    paths = night_files(root, (*_SIGNALS, *_SCORINGS, *_RARER))
    rarer = {path for path in paths if path.suffix.lower() in _RARER and path.is_file()}
    pairs = _pair([path for path in paths if path not in rarer], root)
    if rarer:
        whole = {name: pair for name, pair in pairs.items() if pair.recordings and pair.hypnograms}
        taken = {path for pair in whole.values() for path in (*pair.recordings, *pair.hypnograms)}
        pairs = _pair([path for path in paths if path not in taken], root) | whole
    return {name or root.name: pairs[name] for name in sorted(pairs)}


def _pair(paths: list[Path], root: Path) -> dict[str, Pair]:
    pairs: dict[str, Pair] = defaultdict(Pair)
    first_spellings: dict[str, str] = {}  # "P 01" and "p_01" are one night.
    for path in paths:
        name, is_scoring = night_of(path.relative_to(root))
        pair = pairs[first_spellings.setdefault(re.sub(r"[-_ .]+", "_", name.lower()), name)]
        if path.suffix.lower() == ".json":
            is_scoring = _is_json_scoring(path)
        is_scoring = path.is_file() and (is_scoring or path.suffix.lower() in _SCORINGS)
        (pair.hypnograms if is_scoring else pair.recordings).append(path)
    for pair in pairs.values():
        _sort_out(pair)
    _join_strays(pairs)
    for pair in pairs.values():
        if not pair.hypnograms:
            edfs = [path for path in pair.recordings if path.suffix.lower() in EDFS]
            pair.hypnograms = list(filter(holds_stages, edfs))
    return dict(pairs)


def night_files(root: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """List the files with these suffixes that may be of a night. A device's session is one."""
    found: list[Path] = []
    for n_folders, (folder, names) in enumerate(walk(root)):
        if session := _session_files(folder, names):
            found.append(folder)
        found += [
            folder / name
            for name in names
            if name not in session and name.lower().removesuffix(".gz").endswith(suffixes)
            if _may_be_a_night(folder / name)
        ]
        if len(found) + n_folders > _MAX_FILES:
            raise ValueError(f"{root} has over {_MAX_FILES:,} files. Pass the study's own folder.")
    return found


def _session_files(folder: Path, names: list[str]) -> set[str]:
    """Return the files that a device wrote, if together they are one recording."""

    def matching(pattern: re.Pattern[str]) -> set[str]:
        return {name for name in names if pattern.fullmatch(name.lower())}

    if "bvp.csv" in map(str.lower, names):
        return matching(_E4_FILES)
    polar = matching(_POLAR_FILES)
    if len(polar) > 1 and len({name.rpartition("_")[0] for name in polar}) == 1:
        return polar | {name for name in names if "marker" in name.lower()}
    pulses = {name.rpartition("_")[0] for name in names if name.endswith(_EMOTIBIT_PULSES)}
    if len(pulses) == 1 and is_session(folder):
        (stem,) = pulses
        return {name for name in {*matching(_EMOTIBIT_FILES), f"{stem}.csv"} if stem in name}
    # EmbracePlus, Garmin and Fitbit write a file for every few minutes or every day.
    pieces = {name for name in names if name.lower().endswith(_RARER)}
    pieces = {name for name in pieces if not _is_json_scoring(folder / name)}
    return pieces if len(pieces) > 1 and is_session(folder) else set()


def _may_be_a_night(path: Path) -> bool:
    name = path.name.lower()
    if name.startswith((".", "~$")) or _NOT_A_NIGHT.fullmatch(name):
        return False
    if name.endswith(".json"):  # Most are sidecars or settings.
        return _is_json_scoring(path) or _shows(path, _DEVICE_SIGNALS)
    return not (name.endswith(".mat") and path.with_suffix(".hea").exists())


def _is_json_scoring(path: Path) -> bool:
    return path.suffix.lower() == ".json" and _shows(path, _DEVICE_STAGES)


def _shows(path: Path, pattern: re.Pattern[bytes]) -> bool:
    try:
        with path.open("rb") as file:
            return pattern.search(file.read(2**20)) is not None
    except OSError:
        return False


def night_of(path: Path) -> tuple[str, bool]:
    """Return a file's night, and whether its path calls it a scoring."""
    suffixes = "|".join(re.escape(suffix) for suffix in (*_SIGNALS, *_SCORINGS, *_RARER))
    stem = re.sub(rf"({suffixes})+(\.gz)?$", "", path.name, flags=re.IGNORECASE)
    parts: list[str] = []
    is_scoring = False
    for part in (*path.parent.parts, stem):
        kept, says_scoring = _without_roles(part)
        is_scoring |= says_scoring
        if kept and parts and _repeats(parts[-1], kept):
            parts.pop()  # p01/p01.edf is p01.
        if kept:
            parts.append(kept)
    # An EDF file is a scoring only by its own name, not by that of a folder called "scored".
    return "/".join(parts), is_scoring if path.suffix.lower() in _LISTS else says_scoring


def _repeats(folder: str, name: str) -> bool:
    """Tell whether a name begins with that of its folder. "2024" does not begin with "2"."""
    splits_a_number = folder[-1].isdigit() and name[len(folder) :][:1].isdigit()
    return name.lower().startswith(folder.lower()) and not splits_a_number


def _without_roles(text: str) -> tuple[str, bool]:
    """Remove the words that say what a file holds, and tell whether one means a scoring."""
    kept, is_scoring = "", False
    for mark, word in re.findall(r"([-_ .]*)([^-_ .]+)", text):
        # In BIDS, "acq-psg" and "task-sleep" tell recordings apart.
        is_value = mark == "-" and re.search(r"(?<![a-z])(acq|task|sub)$", kept)
        if not is_value and _SCORING_WORD.fullmatch(word.lower()):
            is_scoring = True
        elif is_value or not _SIGNAL_WORD.fullmatch(word.lower()):
            kept += mark + word if kept else word
    return kept, is_scoring


def _sort_out(pair: Pair) -> None:
    """Of files with one name and no other sign, the smallest list is the scoring."""
    lists = [path for path in pair.recordings if path.suffix.lower() in _LISTS]
    if not pair.hypnograms and len(pair.recordings) > 1 and lists:
        pair.hypnograms = [min(lists, key=lambda path: path.stat().st_size)]
        pair.recordings.remove(pair.hypnograms[0])
    usual = [path for path in pair.recordings if path.suffix.lower() not in _RARER]
    pair.recordings = usual or pair.recordings


def holds_stages(path: Path) -> bool:
    """Tell whether an EDF+ file has stages among its own annotations."""
    try:
        edf = Edf(path)
        return bool(edf.labels) and any(
            stage_word(note.text) not in (None, "UNS") for note in edf.annotations()
        )
    except (OSError, ValueError):
        return False


def _join_strays(pairs: dict[str, Pair]) -> None:
    """Pair what lies in differently named folders, or is alone in a night's folder."""
    _join(pairs, _file_name, _same_night)
    _join(pairs, _folders, _same_folder)


def _join(
    pairs: dict[str, Pair],
    keys: Callable[[str], list[str]],
    are_related: Callable[[str, str], bool],
) -> None:
    """Give a lone recording the lone scoring with the same key, if neither has another choice."""
    lone_recordings = defaultdict(list)
    for name, pair in pairs.items():
        if not pair.hypnograms:
            for key in keys(name):
                lone_recordings[key].append(name)
    matches = set()
    for scoring in (name for name, pair in pairs.items() if not pair.recordings):
        for key in keys(scoring):
            found = lone_recordings[key]
            if len(found) == 1 and are_related(scoring, found[0]):
                matches.add((scoring, found[0]))
    counts = Counter(name for match in matches for name in match)
    for scoring, recording in matches:
        if counts[scoring] == counts[recording] == 1:
            pairs[recording].hypnograms = pairs.pop(scoring).hypnograms


def _file_name(name: str) -> list[str]:
    return [name.rpartition("/")[2].lower()]


def _folders(name: str) -> list[str]:
    return list({name, name.rpartition("/")[0]})


def _same_night(first: str, second: str) -> bool:
    """Refuse "night1" in two folders, and folders with numbers: those are different people."""
    (folder, _, name), other = first.rpartition("/"), second.rpartition("/")[0]
    numbered = re.search(r"\d", folder) and re.search(r"\d", other)
    return not numbered and not is_visit(name)


def _same_folder(first: str, second: str) -> bool:
    return first == second.rpartition("/")[0] or second == first.rpartition("/")[0]
