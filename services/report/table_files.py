"""A table as CSV and as LaTeX. In both, a user's name stays text."""

import csv
import io
import re
from collections.abc import Iterable

from sai_common.base.text import printable
from sai_services.report.tables import Number, Table

_FORMULA = re.compile(r"\s*[=+@-](?![\d.]*$)")
_LATEX = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    | {character: f"{{{character}}}" for character in "[]*`'-,"}  # no options of `\\`, and no ligatures
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
    }
)


def csv_of(rows: Iterable[Iterable[object]]) -> bytes:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode(errors="replace")


def as_csv(table: Table) -> bytes:
    """Numbers are not rounded, and their margins have columns of their own."""
    columns: list[list[object]] = []
    for heading, *cells in zip(table.headings, *table.rows, strict=True):
        columns.append([heading, *(cell.value if isinstance(cell, Number) else cell for cell in cells)])
        if any(isinstance(cell, Number) and cell.margin is not None for cell in cells):
            columns.append([f"{heading} margin", *(cell.margin for cell in cells)])
    return csv_of(zip(*columns, strict=True))


def _latex_cell(cell: str | Number) -> str:
    if isinstance(cell, str):
        return printable(cell).translate(_LATEX)
    return "--" if cell.value is None else "$" + str(cell).replace(",", "{,}").replace("±", r"\pm") + "$"


def as_latex(table: Table) -> bytes:
    """A `tabular` that needs no package."""
    head, *rows = (" & ".join(map(_latex_cell, row)) + r" \\" for row in (table.headings, *table.rows))
    sides = "".join("r" if isinstance(cell, Number) else "l" for cell in table.rows[0])
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", head, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    return "".join(f"{line}\n" for line in lines).encode()
