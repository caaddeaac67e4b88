"""Timing, and tables in Markdown."""

import time
from pathlib import Path

TABLES = Path(__file__).parent.parent / "docs" / "results" / "tables"


def timed(function, *arguments, repeats=1, **options):
    """Return a call's result and its shortest CPU time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = function(*arguments, **options)
        times.append(time.process_time() - start)
    return result, min(times)


class Table:
    """A table of the manual, printed as it grows and saved once it is whole.

    with Table("depth", "m", "layers") as table:
        table.row(4, 14.5)
    """

    def __init__(self, name, *titles):
        self._path, self._width, self._lines = TABLES / f"{name}.md", len(titles), []
        print()
        self.row(*titles)
        self.row(*["---"] * len(titles))

    def row(self, *cells):
        """Add a row, with a cell for each title."""
        require(len(cells) == self._width, f"a row of {self._path.stem} has {self._width} cells")
        self._lines.append("| " + " | ".join(map(str, cells)) + " |")
        print(self._lines[-1], flush=True)

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        if error is None:
            TABLES.mkdir(parents=True, exist_ok=True)
            self._path.write_text("\n".join(self._lines) + "\n", encoding="utf-8")


def seconds(value):
    return f"{1000 * value:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def require(holds, claim):
    """End the run with a failure if a claim does not hold."""
    if not holds:
        raise SystemExit(f"FAILED: {claim}")
