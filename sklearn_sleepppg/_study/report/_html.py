"""The parts of a report. Whatever is not `Html` already is escaped on its way in."""

import base64
import html
import io
import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from importlib.resources import files
from itertools import groupby
from numbers import Integral, Real
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from ..._core import atomic_path

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_SVG: Any = {
    "svg.fonttype": "none",  # The browser has glyphs that matplotlib's font lacks.
    "svg.hashsalt": "",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
}
_PHONE = "(max-width: 640px)"
#: The characters that fit across each screen of report.css.
_CHARACTERS = {"phone": 42, "tablet": 72, "desktop": 120, "more": math.inf}
_TITLE_SIZE, _CELL_PADDING = 0.9, 1.3  # in characters of a cell
NO_VALUE = "\N{EN DASH}"


class Html(str):
    """Markup that is ready for the page."""


def tag(name: str, /, *content: object, **attributes: object) -> Html:
    """Wrap content in an element. Write ``class_`` for the attribute ``class``."""
    listed = "".join(f' {key.rstrip("_")}="{_escape(value)}"' for key, value in attributes.items())
    inner = "".join(part if isinstance(part, Html) else _escape(part) for part in content)
    is_void = name in ("img", "meta", "source")
    return Html(f"<{name}{listed}>" if is_void else f"<{name}{listed}>{inner}</{name}>")


def section(heading: str, lead: str, *content: Html) -> Html:
    """Make a titled part of the page; `lead` says how to read it."""
    return tag("section", tag("h2", heading), tag("p", lead, class_="lead"), *content)


def folded(heading: str, *content: Html, open_: bool = False) -> Html:
    """Make a part that opens on a click."""
    return tag("details", tag("summary", heading), *content, **({"open": ""} if open_ else {}))


def note_list(notes: Iterable[object], kind: str = "notes") -> Html:
    """List notes, if there are any."""
    items = [tag("li", note) for note in notes]
    return tag("ul", *items, class_=kind) if items else Html()


def cards(facts: Iterable[tuple[object, object, object]]) -> Html:
    """Show headline figures, each a label, a value and a line of small print."""
    boxes = (
        tag("div", tag("span", label), tag("strong", value), tag("small", remark))
        for label, value, remark in facts
    )
    return tag("div", *boxes, class_="cards")


def definitions(entries: Mapping[Any, object]) -> Html:
    """List names and their values."""
    return tag("dl", *(tag("div", tag("dt", k), tag("dd", v)) for k, v in entries.items()))


def table(frame: pd.DataFrame, digits: int = 3) -> Html:
    """Show a table with its index. On a screen too narrow for it, each row becomes a block."""
    names = [name or "" for name in frame.index.names]
    titles = list(frame.columns.get_level_values(-1))
    head = []
    if frame.columns.nlevels > 1:
        spans = (
            tag("th", name, colspan=len(list(run)), class_="span")
            for name, run in groupby(frame.columns.get_level_values(0))
        )
        head.append(tag("tr", tag("th", colspan=len(names)), *spans))
    key_titles = (tag("th", name, class_="key") for name in names)
    head.append(tag("tr", *key_titles, *(tag("th", title) for title in titles)))

    full_titles = [", ".join(map(str, _levels(column))) for column in frame.columns]
    body, rows, above = [], [], None
    for key, *values in frame.itertuples(name=None):
        first, *others = _levels(key)
        is_repeated = bool(others) and first == above
        labels = [tag("th", first, class_="key repeated" if is_repeated else "key")]
        labels += [tag("th", label, class_="key") for label in others]
        shown = [number(value, digits) for value in values]
        cells = (
            tag("td", value, **{"data-title": title})
            for value, title in zip(shown, full_titles, strict=True)
        )
        body.append(tag("tr", *labels, *cells))
        rows.append([first, *others, *shown])
        above = first
    needs = _screen_needed([*names, *titles], rows, n_keys=len(names))
    whole = tag("table", tag("thead", *head), tag("tbody", *body))
    return tag("div", whole, class_=f"table needs-{needs}")


def _levels(label: object) -> tuple[object, ...]:
    return label if isinstance(label, tuple) else (label,)


def _screen_needed(titles: Sequence[object], rows: Sequence[Sequence[object]], n_keys: int) -> str:
    """Name the smallest screen that holds a table. Titles and labels wrap, and values do not."""

    def longest_word(text: object) -> int:
        return max(map(len, str(text).split(" ")))

    characters = 0.0
    for place, (title, *cells) in enumerate(zip(titles, *rows, strict=True)):
        lengths = [longest_word(cell) if place < n_keys else len(str(cell)) for cell in cells]
        characters += max([longest_word(title) * _TITLE_SIZE, *lengths]) + _CELL_PADDING
    return next(screen for screen, room in _CHARACTERS.items() if characters <= room)


def number(value: Any, digits: int = 3) -> Any:
    """Format a number, or a gap where there is none; anything else is left as it is."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return NO_VALUE
    if isinstance(value, Real):
        text = f"{value:,}" if isinstance(value, Integral) else f"{value:z,.{digits}f}"
        return text.replace("-", "\N{MINUS SIGN}").replace("inf", "∞")
    return value


@contextmanager
def report_style() -> Iterator[None]:
    """Draw the same figures whatever the user's matplotlib settings are."""
    defaults: Any = {k: v for k, v in matplotlib.rcParamsDefault.items() if "backend" not in k}
    with matplotlib.rc_context(defaults | _SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def image(figure: Figure, description: str, narrow: Figure | None = None) -> Html:
    """Embed a figure that was made under `report_style`. A phone shows `narrow` in its place."""
    return picture(svg(figure), None if narrow is None else svg(narrow), description)


def svg(figure: Figure) -> str:
    """Draw a figure as it is now, into an address that holds it."""
    file = io.BytesIO()
    no_metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    figure.savefig(file, format="svg", metadata=no_metadata)
    return f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"


def picture(wide: str, narrow: str | None, description: str) -> Html:
    """Embed the results of `svg`, of which the browser shows the one that suits its width."""
    sources = [] if narrow is None else [tag("source", media=_PHONE, srcset=narrow)]
    return tag("figure", tag("picture", *sources, tag("img", src=wide, alt=description)))


def write_page(path: str | os.PathLike[str], title: str, subtitle: str, *content: Html) -> None:
    """Write one self-contained page, atomically."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", **{"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        tag("title", title),
        tag("style", Html(files(__package__).joinpath("report.css").read_text("utf-8"))),
    )
    footer = f"Made by sklearn-sleepppg {version('sklearn-sleepppg')}. Not a medical device."
    header = tag("header", tag("h1", title), tag("p", subtitle))
    body = tag("body", tag("main", header, *content, tag("footer", footer)))
    with atomic_path(path) as scratch:
        scratch.write_text(f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n", "utf-8")


def _escape(value: object) -> str:
    text = str(value)
    if not text.isprintable():
        text = "".join(c if c.isprintable() or c.isspace() else "\ufffd" for c in text)
    return html.escape(text)
