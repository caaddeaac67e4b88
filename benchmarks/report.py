"""Timing, and tables in Markdown."""

import time


def timed(function, *arguments, repeats=1, **options):
    """Return a call's result and its shortest CPU time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = function(*arguments, **options)
        times.append(time.process_time() - start)
    return result, min(times)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))


def seconds(value):
    return f"{1000 * value:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def require(holds, claim):
    """End the run with a failure if a claim does not hold."""
    if not holds:
        raise SystemExit(f"FAILED: {claim}")
