"""`sai report --figures`: each chart as SVG and PDF, and each table as CSV and LaTeX."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from sai_common.base.files import is_document, read_document, write_atomically, write_document
from sai_common.base.writable import Kind, check_writable
from sai_services.report.charts import Chart, with_points
from sai_services.report.table_files import as_csv, as_latex
from sai_services.report.tables import Table

_MANIFEST = "figures.json"
FIGURES = Kind("figures", is_own=lambda folder: is_document(folder / _MANIFEST, "figures"), is_folder=True)


def _stems(titles: Iterable[str]) -> Iterator[str]:
    """Plain enough for LaTeX's \\includegraphics."""
    taken = set[str]()
    for title in titles:
        base = stem = "-".join(re.findall("[a-z0-9]+", title.lower().replace("'", "")))[:60] or "position"
        count = 1
        while stem in taken:
            stem = f"{base}-{(count := count + 1)}"
        taken.add(stem)
        yield stem


def write_figures(
    folder: Path, charts: Sequence[Chart], tables: Sequence[Table], warn: Callable[[str], None]
) -> int:
    """They take the place of the folder's earlier ones. Returns the number of files."""
    from sai_services.report.drawing import drawn  # matplotlib is slow to load

    files, charts = dict[str, bytes](), with_points(charts)
    for stem, pictures in zip(_stems(chart.title for chart in charts), drawn(charts, warn), strict=True):
        files |= {f"{stem}.{kind}": data for kind, data in pictures.items()}
    for stem, table in zip(_stems(table.title for table in tables), tables, strict=True):
        files |= {f"{stem}.csv": as_csv(table), f"{stem}.tex": as_latex(table)}
    folder.mkdir(parents=True, exist_ok=True)
    earlier = set((read_document(folder / _MANIFEST) or {}).get("figures", []))
    for name in files:
        check_writable(
            folder / name, Kind("a figure", is_own=lambda path: path.name in earlier), is_named=False
        )
    write_document(folder / _MANIFEST, {"figures": sorted({*earlier, *files})})
    for name, data in files.items():
        write_atomically(folder / name, data)
    for path in folder.iterdir():
        if path.name in earlier and path.name not in files:  # it would pass for one of this report's
            path.unlink()
    write_document(folder / _MANIFEST, {"figures": sorted(files)})
    return len(files)
