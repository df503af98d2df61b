"""Charts drawn by matplotlib, at the width of a paper's column."""

import io
import logging
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sai_common.base.text import printable
from sai_services.report.charts import Chart, Series

_SIZE_INCHES, _LINE_INCHES = (4.5, 3.0), 0.15
_LINE_CHARACTERS = 70
_FONT = "DejaVu Sans"
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "text.parse_math": False,  # a name may hold dollars
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "sai",
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_WITHOUT_DATES = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def _colour(place: int | None) -> Any:
    if place is None:
        return "0.3"
    return f"C{place}" if place < 10 else matplotlib.colormaps["turbo"](place * 0.382 % 1)


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), _LINE_CHARACTERS, max_lines=4)


def _draw_series(axes: Axes, series: Series) -> Artist:
    colour, (xs, ys, *margins) = _colour(series.colour), np.transpose(np.array(series.points, float))
    style, marker = "--" if series.dashed else "-", "o" if len(xs) == 1 else ""
    [line] = axes.plot(xs, ys, linestyle=style, marker=marker, color=colour, linewidth=1.2)
    for margin in margins:
        axes.fill_between(xs, ys - margin, ys + margin, color=colour, alpha=0.15, linewidth=0)
    if series.measured:
        xs, ys, margin = np.transpose(np.array(series.measured, float))
        axes.errorbar(xs, ys, margin, fmt="o", color=colour, markersize=2.5, elinewidth=0.5, alpha=0.7)
    return line


def _figure(chart: Chart) -> Figure:
    figure = Figure(layout="constrained")
    axes = figure.add_subplot()
    named = [(_draw_series(axes, series), series.name) for series in chart.series if series.points]
    for event in chart.events:
        named.append((axes.axvline(event.x, color=_colour(event.colour), linestyle=":"), event.text))
    axes.set(title=_wrapped(chart.title), xlabel=chart.x_label, xlim=chart.x_range, ylim=chart.y_range)
    axes.set_ylabel(textwrap.fill(chart.note, _LINE_CHARACTERS // 2 + 5))
    axes.grid(axis="y", color="0.9")
    if chart.is_share:
        axes.set_ylim(0, 1)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend = {line: _wrapped(name) for line, name in named if name}
    if legend:
        figure.legend(list(legend), list(legend.values()), loc="outside lower left")
    legend_lines = sum(text.count("\n") + 1 for text in legend.values())
    figure.set_size_inches(_SIZE_INCHES[0], _SIZE_INCHES[1] + _LINE_INCHES * legend_lines)
    return figure


def _fonts_for(charts: Sequence[Chart], warn: Callable[[str], None]) -> list[str]:
    """The usual font, and then any of this machine's that has letters which are still lacking."""
    texts = [chart.title for chart in charts]
    texts += [series.name or "" for chart in charts for series in chart.series]
    texts += [event.text for chart in charts for event in chart.events]
    lacking, fonts = set(map(ord, printable("".join(texts)))), list[str]()
    installed = {font.name for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name}
    for name in [_FONT, *sorted(installed)]:
        file = font_manager.findfont(font_manager.FontProperties(family=[name]))
        if not fonts or lacking & font_manager.get_font(file).get_charmap().keys():
            fonts.append(name)
            lacking -= font_manager.get_font(file).get_charmap().keys()
        if not lacking:
            return fonts
    warn(f"no font here has {''.join(map(chr, sorted(lacking))):.20}, so the PDF files show boxes for that")
    return fonts


def drawn(charts: Sequence[Chart], warn: Callable[[str], None]) -> Iterator[dict[str, bytes]]:
    """Each chart's files, by their extensions. The same chart gives the same bytes."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    style: dict[Any, Any] = _STYLE | {"font.family": [*_fonts_for(charts, warn), "sans-serif"]}
    for chart in charts:
        with matplotlib.rc_context(style), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")
            figure, files = _figure(chart), {kind: io.BytesIO() for kind in _WITHOUT_DATES}
            for kind, file in files.items():
                figure.savefig(file, format=kind, metadata=_WITHOUT_DATES[kind])
        yield {kind: file.getvalue() for kind, file in files.items()}
