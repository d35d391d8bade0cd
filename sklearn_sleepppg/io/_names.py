"""The usual names of channels and columns."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral
from typing import TypeAlias

from ._errors import ReadError, listing

#: A name, a position counted from 0, or several of them.
Choice: TypeAlias = str | int | Sequence[str | int]

# Patterns for a whole name without its unit, its words joined by spaces. The best come first.
_USUAL = {
    "ppg": (
        r"ppg|pleth|bvp|pleth ?wv|rd pleth( eg)?|pulse ?wave ?(form)?|pwf|plesmo",
        r"(.* )?(ppg|pleth) (green|g)|(.* )?green ppg",
        r"(.* )?(ppg|(photo)?pleth?[a-z]*|bvp)( .*)?|blood volume pulse|sp ?o ?2 wave ?(form)?",
        r"(led )?green( led)?( \d)?",
        r"(led )?(ir|infrared)( led)?",
    ),
    "ecg": (
        r"e[ck]g|e[ck]g (1|l) (e[ck]g )?(2|r)|electrocardiogram",
        r"(e[ck]g )?(lead )?(ii|mlii)|ecgii",
        r"(.* )?e[ck]g[lri]{0,3}( .*)?|lead (i|iii|[123])",
    ),
    "ibi": (
        r"(ibis?|rri?|rrs|r r|r ?to ?r|nni?|ppi?|bbi)( intervals?)?|(rr|nn|pp)intervals?",
        r"(inter ?beat|beat to beat|pulse|beat) intervals?|intervals?",
    ),
    "heart_rate": (
        r"heart ?rate( value)?|hr|hrm|bpm|pulse ?rate|herzfrequenz|frequence cardiaque"
        r"|beats per min(ute)?|com samsung .* heart rate",
        r"pulse?|pr|(ppg|ecg) (hr|rate)",
    ),
    "beats": (r"(qrs|r ?peaks?|beats?|peaks)( times?(tamps?)?)?|(beat|peak) ?times?",),
    "spo2": (r"s[ap]? ?o ?2|oxygen( level| saturation)?|o ?2 sat(uration)?|osat",),
    "temperature": (r"(skin |wrist )?temp(erature)?",),
    "eda": (r"eda|gsr|(skin )?conductance",),
    "time": (
        r"sensor timestamp",
        r"time ?stamps?|date ?time|times?|timer|t|ts|sec(ond)?s?|ms|millis(econds)?",
        r"(.* )?(time ?stamps?|date ?time|time|unix|utc|elapsed|zeit(stempel)?|temps|heure)( .*)?",
        r"date|datum|start ?date|epoch (ms|s)",
    ),
}
_LEADS = r"(lead )?(i|iii|mli|mliii|v ?\d?|av[rlf]|mcl ?\d?)"
# Words that mark something derived from a waveform, or said about it.
_NOT_A_WAVEFORM = re.compile(
    r"\b(rate|hr|bpm|rr|ibi|quality|qual|sqi|status|flag|valid|imp[a-z]*|amp|peaks?|ambient"
    r"|time|timestamp|index|fs|gain|resp|artifact|artefact|off)\b"
)
_AXIS = re.compile(
    r"(?:(?:.* )?(?:acc|accel[a-z]*|acm|a) ?)?(?:axis |ln |wr )?([xyz])"
    r"(?: axis)?(?: acc[a-z]*| cal)?"
)
_SUFFIX = re.compile(
    r"(.+) (?:in )?(s|secs?|seconds|ms|msec|millis(?:econds)?|us|ns|min|bpm|m?g|[um]v)"
)


def parse_name(label: str) -> tuple[str, str]:
    """Split a label into its lower-case words and its unit: "RR_ms" gives ("rr", "ms")."""
    text = label[:200].replace("\u00b5", "u").replace("\u03bc", "u")
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    unit = ""
    bracket = re.search(r"(?<=\S)\s*[\[(]([^\[(]*)[\])]\s*$", text)
    if bracket and (bracket[1].lower() == "bpm" or not _NOT_A_WAVEFORM.search(bracket[1].lower())):
        text, unit = text[: bracket.start()], bracket[1].strip().lower()
    if not re.fullmatch(r"(?i)\s*(e[ck]g|ppg|pleth|bvp|ibi|rri?|hr)\s*\d*\s*", text):
        text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    name = " ".join(re.findall(r"[^\W\d_]+|\d+", text.lower()))
    if not unit and (suffix := _SUFFIX.fullmatch(name)) and name != "ppg g":
        return suffix[1], suffix[2]
    return name, unit


def candidates(labels: Sequence[str], kind: str, *, leads: bool = False) -> list[int]:
    """Return the positions of the labels that usually mean `kind`, the best first.

    With `leads`, bare names of leads such as "V" count as ECG.
    """
    names = [parse_name(label)[0] for label in labels]
    patterns = (*_USUAL[kind], _LEADS) if leads and kind == "ecg" else _USUAL[kind]
    found = [
        index
        for pattern in patterns
        for index, name in enumerate(names)
        if re.fullmatch(pattern, name)
        and not (kind in ("ppg", "ecg") and _NOT_A_WAVEFORM.search(name))
    ]
    return list(dict.fromkeys(found))


def find_axes(labels: Sequence[str]) -> list[int]:
    """Return the positions of an accelerometer's x, y and z, or nothing."""
    groups: dict[str, dict[str, int]] = {}
    for index, label in enumerate(labels):
        name = parse_name(label)[0]
        if found := _AXIS.fullmatch(name):
            stem = name[: found.start(1)] + name[found.end(1) :]
            groups.setdefault(stem, {}).setdefault(found[1], index)
    whole = [stem for stem, axes in groups.items() if len(axes) == 3]
    best = min(whole, key=lambda stem: "acc" not in stem, default=None)
    return [] if best is None else [groups[best][axis] for axis in "xyz"]


def find_electrodes(labels: Sequence[str]) -> list[int]:
    """Return the positions of two ECG electrodes whose difference is a lead, or nothing."""
    names = [parse_name(label)[0].replace(" ", "").replace("ekg", "ecg") for label in labels]
    for pair in (("ecg1", "ecg2"), ("ecgl", "ecgr")):
        if set(pair) <= set(names):
            return [names.index(name) for name in pair]
    return []


def locate(labels: Sequence[str], wanted: str | int) -> int | None:
    """Return the position of a label that a user named or numbered."""
    if not isinstance(wanted, Integral):
        text = str(wanted).strip()
        for key in (str.strip, lambda label: label.strip().casefold(), parse_name):
            if key(text) in (keys := [key(label) for label in labels]):
                return keys.index(key(text))
        bare = [re.sub(r"\s*[\[(].*", "", label).casefold() for label in labels]
        if text.casefold() in bare:
            return bare.index(text.casefold())
        if not re.fullmatch(r"-?\d+", text):
            return None
    position = int(wanted)
    return position % len(labels) if -len(labels) <= position < len(labels) else None


def find_extra(labels: Sequence[str], wanted: str) -> int | None:
    """Return the position of another signal. "spo2", "temp" and "eda" find their synonyms too."""
    if (found := locate(labels, wanted)) is not None:
        return found
    kinds = [kind for kind in ("spo2", "temperature", "eda") if candidates([wanted], kind)]
    return next((index for kind in kinds for index in candidates(labels, kind)), None)


def hinted_kinds(stem: str) -> list[str]:
    """Return the signals that the words of a file's name speak of."""
    words = re.findall(r"[^\W\d_]+", parse_name(stem)[0])
    words += [" ".join(pair) for pair in pairwise(words)]
    kinds = [k for k in ("ppg", "ecg", "ibi", "heart_rate", "beats") if candidates(words, k)]
    return [*kinds, "acc"] if "acc" in words else kinds


def choose(labels: Sequence[str], wanted: Choice, option: str) -> list[int]:
    """Return the positions that an option asks for: three for ``acc``, else the first there."""
    items = [wanted] if isinstance(wanted, str | Integral) else list(wanted)  # type: ignore[arg-type]
    if option == "acc":
        items = wanted.split(",") if isinstance(wanted, str) else items  # type: ignore[assignment]
        if len(items) != 3:
            raise ReadError(f"acc= takes three names or positions, as 'x,y,z'; got {wanted!r}.")
    found = [index for item in items if (index := locate(labels, item)) is not None]
    if len(found) < (3 if option == "acc" else 1):
        raise ReadError(
            f"{option}={wanted!r} is not in it. It has {describe(labels)}. Pass a name from "
            "these, or a position counted from 0."
        )
    return found if option == "acc" else found[:1]


def describe(labels: Sequence[str]) -> str:
    """List the channels of a file for an error."""
    if not labels:
        return "no signals"
    if not any(labels):
        return "1 unnamed column" if len(labels) == 1 else f"{len(labels)} unnamed columns"
    return f"the channels {listing(labels)}"
