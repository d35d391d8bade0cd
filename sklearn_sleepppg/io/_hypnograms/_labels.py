"""The words and codes that scoring software writes for stages."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

from ... import stages

Coding: TypeAlias = str | Mapping[Any, str] | None

_SPELLINGS = {
    "WAKE": "w wk wake awake waking wakefulness s0 n0 wach eveil veille veglia vigilia wakker",
    "N1": "n1 s1 nrem1 nonrem1",
    "N2": "n2 s2 nrem2 nonrem2",
    "N3": "n3 s3 nrem3 nonrem3 n4 s4 nrem4 nonrem4 n34 s34",
    "REM": "r rem",
    "LIGHT": "light core",
    "DEEP": "deep sws slowwave",
    "NREM": "nrem nonrem nr",
    "SLEEP": "sleep asleep",
    "UNS": "uns unscored notscored nostage unstaged unknown undefined missing ? u a art "
    "artifact artefact artefakt m mt mvt movement movementtime na nan none null",
}
_NAMES = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_AROUND = re.compile(r"(?:a?sleep)?(stage|stade|stadium)?(.+?)(?:sleep)?")
_CODE = re.compile(r"[+-]?\d{1,9}(?:[.,]0*)?(?:e\+?0\d)?", re.IGNORECASE)
RECHTSCHAFFEN_KALES = {1: "N1", 2: "N2", 3: "N3", 4: "N3"}


def squeeze(text: str) -> str:
    """Reduce a label or a column's name to lower-case letters and digits, without accents."""
    return re.sub(r"[^\w?]|_", "", unicodedata.normalize("NFKD", text).casefold())


@lru_cache(maxsize=4096)
def stage_word(label: str) -> str | None:
    """Return the stage that a label names in words, such as "Sleep stage 4" or "Éveil"."""
    if len(label) > 100:
        return None
    word = squeeze(label.partition("@@")[0])
    if word in _NAMES:
        return _NAMES[word]
    match = _AROUND.fullmatch(word)
    if match is None:
        return None
    if match[1] and match[2] in ("0", "1", "2", "3", "4", "34"):
        return _NAMES[f"s{match[2]}"]
    return _NAMES.get(match[2])


def stage_code(label: str) -> int | None:
    """Return the integer that a label is, also if it is written as 2.0."""
    label = label.replace("\u2212", "-")
    return int(float(label.replace(",", "."))) if _CODE.fullmatch(label) else None


def check_coding(coding: Coding) -> None:
    """Raise unless `coding` is None, a known name or a dict of stage names."""
    if coding is not None:
        stages.decode([], coding)


class Vocabulary:
    """Turns labels into stage names: by the user's dict, the format, a named coding, the word."""

    def __init__(self, coding: Coding) -> None:
        self._given = coding is not None
        self._name = coding if isinstance(coding, str) else None
        table = stages.CODINGS[coding] if isinstance(coding, str) else coding or {}
        self._table = {self._key(str(label)): name for label, name in table.items()}

    def assume(self, table: Mapping[Any, str]) -> None:
        """Add what the format itself says of its labels."""
        known = {self._key(str(label)): name for label, name in table.items()}
        if self._name:  # What the format says overrules a named coding, but not the user's dict.
            self._table = self._table | known
        else:
            self._table = known | self._table

    def name(self, label: str) -> str | None:
        """Return a label's stage, or None if it is unknown."""
        return self._table.get(self._key(label)) or stage_word(label)

    def infer(self, labels: Iterable[str]) -> None:
        """Beside W and R, take digits for the stages of that number."""
        distinct = set(labels)
        codes = {stage_code(label) for label in distinct} - {None}
        words = {stage_word(label) for label in distinct}
        stage_numbers = {1, 2, 3, 4} if "REM" in words else {1, 2, 3}  # Or else 4 may be REM.
        if "WAKE" in words and "N2" not in words and codes <= stage_numbers:
            self.assume(RECHTSCHAFFEN_KALES)

    def translate(self, labels: Iterable[str], hint: str = "") -> dict[str, str | None]:
        """Name each distinct label; a code that nothing explains is an error."""
        distinct = set(labels)
        self.infer(distinct)
        codes = {stage_code(label) for label in distinct}
        unknown = sorted(code for code in codes if code is not None and code not in self._table)
        if unknown and self._given:
            raise ValueError(
                f"It has the codes {unknown[:12]}, which are not in the coding "
                f"{self._name or 'given'!r}. Pass another coding, or a dict that names every code."
            )
        if unknown:
            raise ValueError(
                f"Its stages are the numbers {unknown[:12]}, which mean different things in "
                "different programs: 4 is REM in some and deep sleep in others. Pass "
                'coding="yasa" (0 wake, 1 to 3 NREM, 4 REM), "nsrr" (0 wake, 1 to 4 NREM, 5 REM), '
                f'"sleepecg" or a dict such as {{0: "WAKE", 1: "LIGHT"}}.{hint}'
            )
        return {label: self.name(label) for label in distinct}

    @staticmethod
    def _key(label: str) -> int | str:
        code = stage_code(label)
        return label.strip().casefold() if code is None else code


def unknown_label(label: str, where: str = "") -> ValueError:
    """Return the error for a label that stands where a stage should."""
    return ValueError(
        f"{where}{label!r:.60} is not a known stage. Say what it means with "
        f"coding={{{label!r:.60}: 'WAKE'}}, or another stage, or 'UNS' to leave it unscored."
    )
