"""The parts of a report. Whatever is not `Html` already is escaped on its way in."""

import base64
import html
import io
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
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
NO_VALUE = "\N{EN DASH}"


class Html(str):
    """Markup that is ready for the page."""


def tag(name: str, /, *content: object, **attributes: object) -> Html:
    """Wrap content in an element. Write ``class_`` for the attribute ``class``."""
    listed = "".join(f' {key.rstrip("_")}="{_escape(value)}"' for key, value in attributes.items())
    inner = "".join(part if isinstance(part, Html) else _escape(part) for part in content)
    is_void = name in ("img", "meta")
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
    """Show a table with its index; labels that repeat are written once."""
    names = [name or "" for name in frame.index.names]
    head = []
    if frame.columns.nlevels > 1:
        spans = (
            tag("th", name, colspan=len(list(run)), class_="span")
            for name, run in groupby(frame.columns.get_level_values(0))
        )
        head.append(tag("tr", tag("th", colspan=len(names)), *spans))
    titles = (tag("th", name) for name in frame.columns.get_level_values(-1))
    head.append(tag("tr", *(tag("th", name, class_="key") for name in names), *titles))
    body, above = [], None
    for key, *values in frame.itertuples(name=None):
        first, *others = key if len(names) > 1 else (key,)
        labels = ["" if others and first == above else first, *others]
        cells = (tag("td", number(value, digits)) for value in values)
        body.append(tag("tr", *(tag("th", label, class_="key") for label in labels), *cells))
        above = first
    return tag("div", tag("table", tag("thead", *head), tag("tbody", *body)), class_="table")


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


def image(figure: Figure, description: str) -> Html:
    """Embed a figure that was made under `report_style`."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    return tag("figure", tag("img", src=source, alt=description))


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
