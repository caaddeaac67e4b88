"""Runs the examples of the manual and the README, and holds their numbers to what was measured.

A ``python`` block must print the ``text`` block that follows it, warnings and errors included, or
nothing if none follows. In a ``console`` block, each command must print the lines under it. Three
dots stand for any text. After the comment ``<!-- sampled -->``, and in notebooks, numbers come from
sampling or from a search, and need only be close.
"""

import ast
import contextlib
import importlib
import io
import json
import math
import re
import shlex
import warnings
from pathlib import Path

import nbformat
import pytest
import qiskit_ibm_runtime
from nbclient import NotebookClient

import qiskit_qrm
from qiskit_qrm.cli import main
from tests.runtime.service import DEVICE, MockService

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
TABLES = DOCS / "results" / "tables"
PAGES = sorted(
    page
    for page in [*ROOT.glob("*.md"), *DOCS.rglob("*.md")]
    if not {"tables", "_build"} & set(page.relative_to(ROOT).parts)
)
NOTEBOOKS = sorted(DOCS.glob("tutorials/*.ipynb"))
MOST_WORDS = 13_000

BLOCK = r"^```(\S*)[^\n]*\n(.*?)^```\n"
EXAMPLE = re.compile(
    r"^(<!-- sampled -->\n)?```(python|console)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)
# Digits in quotes or after a leading zero are bit strings, which are compared as text.
NUMBER = re.compile(r"(?<![\w.'\"])(?!0\d)(\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)(?![\w'\"])")
# That no fault goes undetected is a claim, not a sample.
NO_FAULT = re.compile(r"(?<=undetected faults )0\b|\b0(?= undetected)")


def read(path):
    return path.read_text(encoding="utf-8")


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def value_of(number):
    return float(number.replace(",", ""))


def is_close(shown, found):
    """Whether two figures differ by a factor of 1.5 at most, or as two small counts may."""
    low, high = sorted([value_of(shown), value_of(found)])
    are_counts = shown.isdigit() and found.isdigit()
    return high <= 1.5 * low or (are_counts and high - low <= 3 * math.sqrt(high + low))


def agrees(shown, found, sampled=False):
    """Whether the output that was found is the one that the manual shows."""
    shown, found = (NO_FAULT.sub("none", " ".join(text.split())) for text in (shown, found))
    parts = NUMBER.split(shown) if sampled else [shown]
    texts = [re.escape(text).replace(r"\.\.\.", ".*?") for text in parts[::2]]
    match = re.fullmatch(NUMBER.pattern.join(texts), found)
    return bool(match) and all(map(is_close, parts[1::2], match.groups()))


@pytest.mark.parametrize(
    ("shown", "found", "sampled", "expected"),
    [
        ("kept 52%", "kept 52%", False, True),
        ("kept 52%", "kept 53%", False, False),
        ("kept ...", "kept 53%", False, True),
        ("kept 52%, rate 4.1e-04", "kept 55%, rate 3.6e-04", True, True),
        ("kept 52%, rate 4.1e-04", "kept 55%, rate 4.1e-03", True, False),
        ("{'110': 500}", "{'111': 500}", True, False),
        ("undetected faults  0 of 900", "undetected faults  1 of 900", True, False),
        ("", "UserWarning: unseen", True, False),
    ],
)
def test_outputs_are_compared(shown, found, sampled, expected):
    assert agrees(shown, found, sampled) == expected


@contextlib.contextmanager
def terminal():
    """Collect what a user would see: printed text, and warnings."""
    screen = io.StringIO()
    with (
        contextlib.redirect_stdout(screen),
        contextlib.redirect_stderr(screen),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("default")
        for category in DeprecationWarning, PendingDeprecationWarning, ResourceWarning:
            warnings.simplefilter("ignore", category)
        warnings.showwarning = lambda message, kind, *_: print(f"{kind.__name__}: {message}")
        yield screen


def run_python(code, shown, namespace):
    with terminal() as screen:
        try:
            exec(code, namespace)
        except Exception as error:
            if f"{type(error).__name__}: " not in shown:
                raise
            print(f"{type(error).__name__}: {getattr(error, 'message', error)}")
    yield code, shown, screen.getvalue()


def run_console(text):
    for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
        program, *arguments = shlex.split(command)
        # A page shows each of its input files once, with cat.
        if program == "cat":
            Path(arguments[0]).write_text(shown)
            continue
        with terminal() as screen:
            status = main(arguments)
        found = screen.getvalue()
        assert (program, status) == ("qiskit-qrm", 2 if "error:" in shown else 0), found
        yield command, shown, found


def run_examples(text):
    """Yield each example of a page with what it shows, what it printed, and how to compare them."""
    namespace = {}
    for sampled, language, code, shown in EXAMPLE.findall(text):
        runs = run_python(code, shown, namespace) if language == "python" else run_console(code)
        yield from ((*run, bool(sampled)) for run in runs)


def page_with_examples(page):
    code = "".join(example[2] for example in EXAMPLE.findall(read(page)))
    slow = re.search("fake_|QiskitRuntimeService|fault_tolerant|study", code)
    return pytest.param(page, id=name_of(page), marks=[pytest.mark.slow] if slow else [])


@pytest.fixture
def account(tmp_path, monkeypatch):
    """An empty working folder, and a mock in place of IBM's service."""

    class Service(MockService):
        def __init__(self):
            super().__init__(tmp_path)

        def least_busy(self):
            return self.backend(DEVICE)

        @staticmethod
        def save_account(**_):
            """Leave the reader's own account as it is."""

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", Service)


@pytest.mark.usefixtures("account")
@pytest.mark.parametrize(
    "page", [page_with_examples(page) for page in PAGES if EXAMPLE.search(read(page))]
)
def test_examples_print_what_the_page_shows(page):
    if "<!-- needs clifft -->" in read(page):
        pytest.importorskip("clifft")
    for code, shown, found, sampled in run_examples(read(page)):
        assert agrees(shown, found, sampled), f"{code}\nprinted\n{found}\nand not\n{shown}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_example_escapes_the_tests(page):
    others = re.findall(BLOCK, EXAMPLE.sub("", read(page)), re.MULTILINE | re.DOTALL)
    assert all(language == "sh" or language.startswith("{") for language, _ in others)


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=name_of)
def test_links_lead_somewhere(page):
    text = re.sub("`.*?`", "", prose_of(page, tables=True))
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_the_readme_has_the_commands_that_ci_runs():
    venvs = re.findall(r"^python3 -m venv (\S+) ", read(ROOT / "README.md"), re.MULTILINE)
    assert venvs == re.findall(r"run_readme_command (\S+)", read(ROOT / ".ci/run"))


def test_the_readme_shows_the_example_that_its_command_runs():
    example = EXAMPLE.search(read(ROOT / "README.md"))[3]
    assert read(DOCS / "tutorials" / "quickstart.py").endswith(f'"""\n\n{example}')


def rows_of(table, **where):
    titles, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in read(TABLES / f"{table}.md").splitlines()
    )
    named = [dict(zip(titles, row, strict=True)) for row in rows]
    return [row for row in named if all(text in row[title] for title, text in where.items())]


def span(rows, title):
    """Return the range of a column, to two digits."""
    values = [float(f"{value_of(row[title].rstrip('%')):.2g}") for row in rows]
    unit = "%" * rows[0][title].endswith("%")
    return f"{min(values):,g}{unit} to {max(values):,g}{unit}"


def headline_figures():
    for table in "device_mirror", "device_ghz12", "device_ghz18":
        rows = rows_of(table)
        gain, acceptance = span(rows, "times fewer errors"), span(rows, "light, acceptance")
        yield f"| {len(rows)} | {gain} | {acceptance} |"
    for rows, device in (
        (rows_of("universal_devices", rotations="fault_tolerant"), "backend"),
        (rows_of("rotations_noise", noise="fake"), "noise"),
    ):
        devices = len({row[device] for row in rows})
        yield f"| {devices} | {span(rows, 'times fewer')} | {span(rows, 'accepted')} |"
    rows = rows_of("device_mirror")
    for row in rows:
        peer, ours = (float(row[f"{name}, logical error rate"]) for name in ("paulice", "light"))
        row["ratio"] = str(peer / ours)
    yield f"{span(rows, 'ratio')} times as many errors"
    yield f"({span(rows, 'paulice, acceptance')})"
    for row in rows_of("peer_circuits", input="random Clifford"):
        titles = "layers", "qrmfold's layers", 'with `"light"`', "qrmfold's two-qubit gates"
        yield " | ".join([f"QRM({row['m']})", *(row[title] for title in titles)])


def test_the_readme_has_the_figures_of_the_tables():
    readme = " ".join(read(ROOT / "README.md").split())
    assert [figure for figure in headline_figures() if figure not in readme] == []


def test_each_table_stands_once():
    shown = re.findall(r"tables/([\w.]+)", "".join(map(read, DOCS.glob("results/*.md"))))
    assert sorted(shown) == sorted(path.name for path in TABLES.iterdir())


def test_the_citation_names_this_version():
    assert f"\nversion: {qiskit_qrm.__version__}\n" in read(ROOT / "CITATION.cff")


def test_the_reference_has_every_public_name():
    modules = ["qiskit_qrm", "qiskit_qrm.code", "qiskit_qrm.noise", "qiskit_qrm.visualization"]
    public = {name for module in modules for name in importlib.import_module(module).__all__}
    api = DOCS / "reference" / "api"
    described = re.findall(r"\.\. auto\w+:: (\w+)", "".join(map(read, api.glob("*.md"))))
    listed = re.findall(r"^   (\w+)$", read(api / "index.md"), re.MULTILINE)
    assert sorted(described) == sorted(listed) == sorted(public)


@pytest.mark.parametrize(
    "command", ["info", "compile", "run", "verify", "analyze", "decode", "study"]
)
def test_the_reference_has_every_flag(command):
    with terminal() as screen, contextlib.suppress(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"--[a-z][a-z-]+", screen.getvalue()))
    assert flags
    assert flags <= set(re.findall(r"--[a-z][a-z-]+", read(DOCS / "reference" / "command.md")))


def test_the_messages_that_the_manual_quotes_exist():
    messages = " ".join(
        node.value
        for module in (ROOT / "qiskit_qrm").rglob("*.py")
        for node in ast.walk(ast.parse(read(module)))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    quoted = re.findall(r'^\| "(.*?)"', read(DOCS / "how-to" / "warnings.md"), re.MULTILINE)
    assert quoted
    assert [phrase for phrase in quoted if phrase not in messages] == []


def prose_of(path, tables=False):
    if path.suffix == ".ipynb":
        cells = json.loads(read(path))["cells"]
        text = "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
    else:
        text = re.sub(BLOCK, "", read(path), flags=re.MULTILINE | re.DOTALL)
    return text if tables else re.sub(r"^\|.*|<!--.*?-->", "", text, flags=re.MULTILINE)


def count_words(path):
    return sum(bool(re.search(r"\w", word)) for word in prose_of(path).split())


def test_the_manual_is_short():
    assert sum(map(count_words, PAGES + NOTEBOOKS)) < MOST_WORDS


def printed_by(cell):
    """Return a cell's text, with a word in place of each picture, and without progress bars."""
    text = "".join(
        "picture\n"
        if "image/png" in output.get("data", {})
        else output.get("text") or output["data"]["text/plain"] + "\n"
        for output in cell.outputs
    )
    return re.sub(r".*\r", "", text)


def rounds_to(number, figure):
    """Whether prose may give a number so: in full, or to its last digit that is not zero."""
    mantissa = figure.replace(",", "").partition("e")[0]
    digits = mantissa.replace(".", "").lstrip("0")
    places = len(digits if "." in mantissa else digits.rstrip("0"))
    return float(f"{value_of(number):.{max(places, 1)}g}") == value_of(figure)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_numbers_in_a_tutorial_come_from_the_cells_beside_them(path):
    cells = nbformat.read(path, as_version=4).cells
    for index, cell in enumerate(cells):
        if cell.cell_type == "markdown":
            beside = [c for c in cells[max(index - 1, 0) : index + 2] if c.cell_type == "code"]
            known = NUMBER.findall(" ".join(f"{c.source} {printed_by(c)}" for c in beside))
            prose = re.sub(r"`.*?`|\]\(.*?\)|QRM\(\d\)|arXiv:[\d.]+", "", cell.source)
            for figure in NUMBER.findall(prose):
                assert any(rounds_to(number, figure) for number in known), (figure, cell.source)


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_tutorial_prints_what_it_shows(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    for module in notebook.metadata.get("needs", []):
        pytest.importorskip(module)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    stored = list(map(printed_by, cells))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    for cell, shown in zip(cells, stored, strict=True):
        found = printed_by(cell)
        assert agrees(shown, found, True), f"{cell.source}\nprinted\n{found}\nand not\n{shown}"
