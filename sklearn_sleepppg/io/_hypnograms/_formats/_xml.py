"""NSRR and Compumedics Profusion XML."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import defusedxml.ElementTree
import numpy as np

from ....signal import EPOCH
from ....stages import CODINGS
from ..._tables import is_number
from .._events import find_lights, from_events, lights_marker
from .._file import ScoringFile
from .._labels import Vocabulary, stage_code, unknown_label
from .._scoring import Lights, Scoring

OPTIONS = ()
MAX_TAGS = 1_000_000


def matches(file: ScoringFile) -> bool:
    return not file.is_zip and re.match(r"\s*<[?!\w]", file.text) is not None


def read(file: ScoringFile) -> Scoring:
    root, vocabulary = _parse(file.text), file.vocabulary
    vocabulary.assume(CODINGS["nsrr"])
    if root.find("sleepstages/sleepstage") is not None:
        return replace(_profusion(root, vocabulary), lights=_lights(root))
    if root.tag not in ("psgannotation", "cmpstudyconfig"):
        raise ValueError(
            f"It is XML with the root <{root.tag:.40}>, not NSRR's <PSGAnnotation> or Profusion's "
            "<CMPStudyConfig>. Export the stages as a table."
        )
    return replace(_nsrr(root, file), lights=_lights(root))


def _parse(text: str) -> ElementTree.Element:
    if text.count("<") > MAX_TAGS:
        raise ValueError(f"It has more than the limit of {MAX_TAGS:,} XML tags.")
    # Only a DOCTYPE can declare entities, and without one the faster C parser is safe.
    parser = defusedxml.ElementTree if "<!DOCTYPE" in text else ElementTree
    try:
        root = parser.fromstring(text.lstrip())
    except defusedxml.DefusedXmlException:
        raise ValueError(
            "It declares XML entities, which are refused. Remove its DOCTYPE."
        ) from None
    except ElementTree.ParseError as error:
        raise ValueError(f"Its XML is damaged or cut short ({error}). Get it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    return root


def _profusion(root: ElementTree.Element, vocabulary: Vocabulary) -> Scoring:
    labels = [(stage.text or "").strip() or "?" for stage in root.iterfind("sleepstages/*")]
    names = vocabulary.translate(labels)
    for label, name in names.items():
        if name is None:
            raise unknown_label(label)
    length = EPOCH if root.find("epochlength") is None else _seconds(root, "EpochLength")
    if not 0 < length <= 10 * EPOCH:
        raise ValueError(f"Its <EpochLength> of {length:g} s is no epoch length. Correct it.")
    onsets = length * np.arange(len(labels))
    return Scoring(onsets, np.full(len(labels), length), np.array([names[x] for x in labels]))


def _nsrr(root: ElementTree.Element, file: ScoringFile) -> Scoring:
    onsets, durations, labels = [], [], []
    for event in root.iterfind("scoredevents/scoredevent"):
        concept = event.findtext("eventconcept", "").strip()
        words, _, code = (part.strip() for part in concept.partition("|"))
        kind = event.findtext("eventtype", "").strip().lower()
        if not (kind.startswith("stages") or (not kind and stage_code(code) is not None)):
            continue
        label = next((x for x in (words, code) if file.vocabulary.name(x)), None)
        if label is None and stage_code(code) is not None:
            raise unknown_label(code, f"In the stage {concept!r:.60}, ")
        onsets.append(_seconds(event, "Start"))
        # Lights and analysis markers are of the type Stages too, and may have no duration.
        durations.append(
            _seconds(event, "Duration") if label or event.findtext("duration") else 0.0
        )
        labels.append(label or concept)
    if not labels:
        raise ValueError("It holds no sleep stages, only other events. Pass a staged file.")
    return from_events(np.array(onsets), np.array(durations), labels, file)


def _lights(root: ElementTree.Element) -> Lights:
    onsets, texts = [], []
    for event in root.iterfind("scoredevents/scoredevent"):
        text = event.findtext("eventconcept") or event.findtext("name") or ""
        if lights_marker(text) and is_number(event.findtext("start", "").strip()):
            onsets.append(_seconds(event, "Start"))
            texts.append(text)
    return find_lights(np.array(onsets), texts)


def _seconds(parent: ElementTree.Element, tag: str) -> float:
    text = parent.findtext(tag.lower(), "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"A <{tag}> holds {text!r:.40}, not seconds. Correct it.") from None
