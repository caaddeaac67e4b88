"""The results of a study, and their file; see docs/reference/formats.md."""

from __future__ import annotations

import contextlib
import csv
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qiskit_qrm.support import (
    DEFAULT_MAX_BYTES,
    check_writable,
    decode_text,
    one_line,
    read_bytes,
    require,
    write_whole,
)
from qiskit_qrm.verification.faults import DeviceRates, Noise

_VERSION = 2
BARE = "bare"
_KEYS = "label", "p", "idle"
_TAIL = 0.025
_TITLES = "circuit", "p", "idle", "shots", "accepted", "wrong", "rate", "95% interval", "tries"


@dataclass(frozen=True, kw_only=True)
class StudyPoint:
    """The counts for one circuit under one noise model.

    Attributes:
        label: ``"bare"``, or the name of an encoded set-up.
        p: The error rate of the noise model, or the median one of a backend's two-qubit gates.
        idle: Its idle noise, as a multiple of p.
        shots: The shots that were taken.
        discarded: Those that decoding rejected.
        errors: Those that were accepted, and are wrong.
        tries: The mean tries for each preparation that is repeated until it passes, if any is.
        backend: The name of the backend whose calibration gave the noise, if one did.
    """

    label: str
    p: float
    idle: float
    shots: int
    discarded: int
    errors: int
    tries: float | None
    backend: str | None = None

    @property
    def acceptance(self) -> float:
        """The share of shots that were accepted."""
        return 1 - self.discarded / self.shots

    @property
    def error_rate(self) -> float:
        """The logical error rate: the share of accepted shots that are wrong, or NaN."""
        return self.errors / (self.shots - self.discarded or float("nan"))

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% Clopper-Pearson confidence interval of ``error_rate``."""
        quantile = require("scipy.special", "noise").betaincinv
        wrong, right = self.errors, self.shots - self.discarded - self.errors
        low = float(quantile(wrong, right + 1, _TAIL)) if wrong else 0.0
        return low, float(quantile(wrong + 1, right, 1 - _TAIL)) if right else 1.0


@dataclass(frozen=True)
class Study:
    """The result of ``run_study``. It prints as a table.

    Attributes:
        points: One for each circuit and noise model.
    """

    points: tuple[StudyPoint, ...]

    def __str__(self) -> str:
        rows = [_TITLES]
        rows += [
            (
                point.label,
                point.backend or f"{point.p:g}",
                "-" if point.backend else f"{point.idle:g}",
                f"{point.shots:,}",
                f"{point.acceptance:.1%}",
                f"{point.errors:,}",
                f"{point.error_rate:.2e}",
                "{:.1e} to {:.1e}".format(*point.interval),
                f"{point.tries:.2f}" if point.tries else "-",
            )
            for point in self.points
        ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read the results that ``run_study`` wrote, without changing the file.

    Raises:
        ValueError: If the file is not such a CSV, or is of a later version.
    """
    return study_of(_read(Path(path))[0])


def describe(
    label: str, noise: Noise, mode: str, min_confidence: float, repeat: bool
) -> dict[str, Any]:
    """Return a point's ``json_metadata``, in version 1 if that can say it, so that files resume."""
    backend = noise.name if isinstance(noise, DeviceRates) else None
    later = {"backend": backend, "min_confidence": float(min_confidence)}
    added = {key: value for key, value in later.items() if value}
    return {
        "qiskit_qrm_study": _VERSION if added else 1,
        "label": label,
        "p": noise.p,
        "idle": noise.idle,
        "mode": mode,
        "repeat": repeat,
        **added,
    }


def study_of(stats: Iterable[Any]) -> Study:
    """Turn sinter's statistics into a study, leaving out those of other programs."""
    return Study(
        tuple(
            StudyPoint(
                **{key: each.json_metadata[key] for key in _KEYS},
                backend=each.json_metadata.get("backend"),
                shots=each.shots,
                discarded=each.discards,
                errors=each.errors,
                tries=each.custom_counts["tries"] / (each.custom_counts["preparations"] or 1)
                or None,
            )
            for each in stats
            if _version(each) and each.shots
        )
    )


@contextlib.contextmanager
def journal(path: Path | None) -> Iterator[tuple[list[Any], Callable[[Any], None]]]:
    """Give the statistics in a file, and a function that adds one row to it for good."""
    if path is None:
        yield [], lambda _: None
        return
    check_writable(path)
    if path.exists():
        with _locked(path):
            clean = _read(path)[1].encode()
            if clean != path.read_bytes():
                write_whole(path, clean)
    else:
        write_whole(path, f"{require('sinter', 'noise').CSV_HEADER}\n".encode())
    with _locked(path) as stream:

        def add(stats: Any) -> None:
            stream.write(f"{stats.to_csv_line()}\n".encode())
            stream.flush()
            os.fsync(stream.fileno())

        yield _read(path)[0], add


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[io.BufferedWriter]:
    """Two studies on one file would draw the same seeds, and so count shots twice."""
    with path.open("ab") as stream:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ValueError(f"{path} is in use by another study") from None
        yield stream


def _read(path: Path) -> tuple[list[Any], str]:
    """Return the statistics, and the text without a last row that was cut off in writing."""
    sinter = require("sinter", "noise")
    lines = decode_text(read_bytes(path, DEFAULT_MAX_BYTES)).split("\n")
    rows = [(number, text) for number, text in enumerate(lines, 1) if text.strip(" \t,")]
    header = rows.pop(0)[1] if rows else sinter.CSV_HEADER
    expected = sinter.CSV_HEADER.replace(" ", "")
    if header.replace(" ", "").replace('"', "") != expected:
        raise ValueError(
            f"{path} does not start with sinter's CSV header, {expected}, but with "
            f"{header[:60]!r}; a spreadsheet must save it with commas and the same columns"
        )
    totals: dict[str, Any] = {}
    kept = [header]
    for number, text in rows:
        try:
            if len(next(csv.reader([text], strict=True))) != header.count(",") + 1:
                raise ValueError("it has the wrong number of columns")
            (stats,) = sinter.read_stats_from_csv_files(io.StringIO(f"{header}\n{text}"))
            if _version(stats) in (1, _VERSION) and not stats.json_metadata.keys() >= set(_KEYS):
                raise ValueError(f"its json_metadata needs all of {', '.join(_KEYS)}")
            known = totals.get(stats.strong_id)
            totals[stats.strong_id] = stats if known is None else known + stats
        # sinter checks its counts by assertions.
        except (ValueError, TypeError, AssertionError, csv.Error) as error:
            if number == len(lines):
                break
            raise ValueError(f"{path}, line {number}, is damaged: {one_line(error)}") from error
        if _version(stats) not in (None, 1, _VERSION):
            raise ValueError(f"{path} has results of version {_version(stats)}; upgrade qiskit-qrm")
        kept.append(text)
    return list(totals.values()), "\n".join([*kept, ""])


def _version(stats: Any) -> Any:
    return (
        stats.json_metadata.get("qiskit_qrm_study")
        if isinstance(stats.json_metadata, dict)
        else None
    )
