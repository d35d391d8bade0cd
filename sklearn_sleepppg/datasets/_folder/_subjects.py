"""Telling from the names of nights which are of one person."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable

from ...io import listing

_NUMBERED_VISIT = r"(?:night|nacht|nuit|visit|session|ses|day|run)[-_ ]?\d+|[nv][-_ ]?\d+$"
_NAMED_VISIT = r"(?:baseline|follow[-_ ]?up)\d*(?![a-z])"
_VISIT = re.compile(
    rf"[-_/ .]*(?:(?<![a-z])(?:{_NUMBERED_VISIT}|{_NAMED_VISIT})|(?<!\d)\d{{4}}-\d\d-\d\d(?!\d))"
)
#: A date as devices write it, perhaps with a time. Four bare digits may be a person's number.
_STAMP = re.compile(
    r"[-_/ .]*(?<!\d)20[0-3]\d[-_.]?(?:0[1-9]|1[0-2])[-_.]?[0-3]\d"
    r"(?:[-_ t][0-2]\d(?:[-_.:]?[0-5]\d){2}|[-_ t][0-2]\d[-.:][0-5]\d|t\d{4})?(?!\d)"
)
#: A name up to a person's number, such as "bern/p01" in "bern/p01_a".
_PERSON = re.compile(
    r".*?(?<![a-z\d])(p|pt|pat|patient|participant|subj|subject)[-_ ]?\d+(?=[_/ ])"
)
_NUMBERED_PERSON = re.compile(
    r"(^|(?<![a-z\d])(p|pt|pat|patient|participant|s|sub|subj|subject|id|user)[-_ ]?)\d+$|sub-"
)
_FEWEST_NAMES = 5  # Fewer names before a stamp may be those of groups or sites.
_BIDS_PERSON = re.compile(r"(?<![a-z])sub-[a-z\d]+", re.IGNORECASE)
#: A name and its ending, such as "s01" and "a", "2" or "placebo".
_ENDING = re.compile(r"(.+?)(?:[-_/ .]+|(?<=\d))(\d(?<!\d\d)|[a-z]+\d*)")
_NUMBERED_IN_GROUP = re.compile(r"\D+\d+")  # Such as "control_2", which counts people.


def subjects(names: list[str]) -> dict[str, str]:
    """Name each night's person: "p01" for "p01_night2", and "sub-01" in BIDS.

    A warning says if those that are left as different people look as if they were not.
    """
    people = {name: _person(name.lower()) for name in names}
    if len(set(people.values())) == 1 and not re.search(r"\d", people[names[0]]):
        people = {name: name.lower() for name in names}  # "lab_night1" names no person.
    elif len(set(people.values())) < _FEWEST_NAMES:
        people = _unless_groups(people)
    for name in names:
        if in_bids := _BIDS_PERSON.search(name):
            people[name] = in_bids[0]
    _warn_of_lookalikes(people.values())
    return people


def is_visit(name: str) -> bool:
    """Tell whether a name, such as "night1", says nothing of the person."""
    return _VISIT.fullmatch(name.lower()) is not None


def is_person_in_folder(folder: str, stem: str) -> bool:
    """Tell whether a file's folder names the person, as in "ann/night1" or "p01/0412"."""
    names_no_person = is_visit(stem) or _STAMP.fullmatch(stem.lower())
    return bool(folder and (names_no_person or _PERSON.match(f"{folder.lower()}/")))


def _person(name: str, *, dated: bool = False) -> str:
    """Remove the visit, whatever follows a person's number and, unless `dated`, a stamp."""
    rest = _VISIT.sub("", name if dated else _STAMP.sub("", name)).lstrip("-_/ .") or name
    return match[0] if (match := _PERSON.match(rest)) else rest


def _unless_groups(people: dict[str, str]) -> dict[str, str]:
    """Part the nights that only a stamp told apart: in "ctl_20240105", "ctl" is nobody."""
    parted = {
        name: person if _NUMBERED_PERSON.search(person) else _person(name.lower(), dated=True)
        for name, person in people.items()
    }
    if len(set(parted.values())) <= len(set(people.values())):
        return people
    warnings.warn(
        f"Nights whose names differ only in a date are taken for different people, since "
        f"{listing(dict.fromkeys(people.values()))} may be groups or sites. If these are the "
        "people, they would leak between folds: name the nights like 'p01_20240105', or give "
        "load_folder a manifest with a column 'subject'.",
        stacklevel=3,
    )
    return parted


def _warn_of_lookalikes(people: Iterable[str]) -> None:
    """Warn of a set such as s1a, s1b, s2a and s2b: it may be two people in two conditions."""
    endings: dict[str, dict[str, str]] = defaultdict(dict)
    for person in sorted(set(people)):
        parts = _ENDING.fullmatch(person)
        if parts and not (parts[2].isdigit() and _NUMBERED_IN_GROUP.fullmatch(person)):
            endings[parts[1]][parts[2]] = person
    seen: dict[tuple[str, ...], list[str]] = {}
    for by_ending in endings.values():
        first_two = tuple(by_ending)[:2]
        if len(first_two) < 2:
            continue
        pair = [by_ending[ending] for ending in first_two]
        if first_two in seen:
            warnings.warn(
                f"The nights {listing([*seen[first_two], *pair])} are taken for four people. If "
                "some are of one person, they would leak between folds: name them like "
                "'p01_a' and 'p01_b', or give load_folder a manifest with a column 'subject'.",
                stacklevel=2,
            )
            return
        seen[first_two] = pair
