"""The parts of an offline HTML report: shell, tables and charts. All text is escaped here."""

from __future__ import annotations

import base64
import html
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:"
_FLOAT32_MAX = 3e38


class Html(str):
    """Markup. Any other string is text."""


def tag(name: str, /, *children: object, **attributes: str | None) -> Html:
    """An element. Write `class_` for `class`, and `data_x` for `data-x`."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    inner = "".join(c if isinstance(c, Html) else html.escape(str(c)) for c in children)
    return Html(f"<{name}{pairs}>{inner}</{name}>")


def number(value: object) -> str:
    """Four significant digits, or a dash for what is not a number."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        return "–"
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"


def table(head: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> Html:
    """A table that sorts by a clicked column. Cells after the text columns align right."""

    def row(name: str, cells: Sequence[object]) -> Html:
        kinds = [None] * text_columns + ["n"] * len(cells)
        return tag("tr", *(tag(name, cell, class_=kind) for cell, kind in zip(cells, kinds)))

    body = tag("tbody", *(row("td", cells) for cells in rows))
    return tag("div", tag("table", tag("thead", row("th", head)), body), class_="table")


def badge(text: str, kind: Literal["good", "bad", "warn"]) -> Html:
    return tag("span", text, class_=f"badge {kind}")


def section(title: str, *children: object) -> Html:
    return tag("section", tag("h2", title), *children)


def pack(values: ArrayLike) -> str:
    """Numbers as base64 of float32, which `unpack` in the page reads."""
    clipped = np.clip(np.asarray(values, np.float64), -_FLOAT32_MAX, _FLOAT32_MAX)
    return base64.b64encode(clipped.astype("<f4").tobytes()).decode()


@dataclass
class Line:
    name: str
    y: ArrayLike  # NaN leaves a gap
    y_high: ArrayLike | None = None  # With it, the band from `y` up to it is filled
    x: ArrayLike | None = None  # In place of the chart's
    style: Literal["line", "bold", "dashed", "points", "bars"] = "line"
    owners: Sequence[int] = ()  # Indexes into the page's `names`: they colour and select it


@dataclass
class Chart:
    title: str
    unit: str
    x: ArrayLike
    lines: Sequence[Line]
    x_label: str | None = None  # None: run time in seconds, which follows the time slider
    log: bool = False
    limits: Sequence[tuple[str, float]] = ()  # Level lines, with their labels
    note: str = ""


class Page:
    """Collects the data of its charts, and renders one file that needs no network."""

    def __init__(self, title: str, names: Sequence[str] = ()) -> None:
        self.title = title
        self.data: dict[str, Any] = {"names": list(names), "charts": [], "axes": []}

    def charts(self, charts: Iterable[Chart], *first: Html) -> Html:
        """A grid of charts after any other figures, to be placed in the body."""
        return tag("div", *first, *map(self._figure, charts), class_="charts")

    def render(self, body: Iterable[Html], scripts: Sequence[str] = ()) -> str:
        """`scripts` names further files in assets/."""
        data = json.dumps(self.data, separators=(",", ":")).replace("<", "\\u003c")
        code = "\n".join(map(_asset, ("page.js", "charts.js", *scripts)))
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            '<link rel="icon" href="data:,">\n'
            f"{tag('title', self.title)}\n<style>\n{_asset('page.css')}</style></head>\n"
            f"<body>{tag('main', *body)}\n"
            f'<script type="application/json" id="data">{data}</script>\n'
            f'<script>\n"use strict";\n{code}</script></body></html>\n'
        )

    def _axis(self, x: ArrayLike) -> int:
        packed = pack(x)
        if packed not in self.data["axes"]:
            self.data["axes"].append(packed)
        return int(self.data["axes"].index(packed))

    def _figure(self, chart: Chart) -> Html:
        shared = self._axis(chart.x)
        lines: list[Mapping[str, Any]] = [
            {
                "name": line.name,
                "x": shared if line.x is None else self._axis(line.x),
                "low": pack(line.y),
                "high": None if line.y_high is None else pack(line.y_high),
                "style": line.style,
                "owners": list(line.owners),
            }
            for line in chart.lines
        ]
        self.data["charts"].append(
            {
                "title": chart.title,
                "unit": chart.unit,
                "xLabel": chart.x_label,
                "log": bool(chart.log),
                "limits": [[label, at] for label, at in chart.limits if math.isfinite(at)],
                "lines": lines,
            }
        )
        unit = tag("span", chart.unit, class_="unit")
        return tag(
            "figure",
            tag("figcaption", tag("h3", chart.title, " ", unit), tag("button", type="button")),
            tag("canvas", role="img", aria_label=chart.title),
            tag("p", chart.note, class_="note"),
            data_chart=str(len(self.data["charts"]) - 1),
        )


def _asset(name: str) -> str:
    return (files("formation_ros.results.report") / "assets" / name).read_text(encoding="utf-8")
