"""Runs every code block of the README and the docs, and every tutorial."""

import doctest
import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from docs.build_api import render
from qiskit_qrm.cli import main

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
NOTEBOOKS = sorted(ROOT.glob("tutorials/*.ipynb"))


def run_session(text, namespace, name):
    test = doctest.DocTestParser().get_doctest(text, namespace, name, name, 0)
    results = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False)
    assert results.attempted
    assert not results.failed
    namespace.update(test.globs)


def run_console(text, capsys):
    for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
        program, *arguments = shlex.split(command)
        # A page shows each of its input files once, with cat.
        if program == "cat":
            Path(arguments[0]).write_text(shown)
            continue
        capsys.readouterr()
        assert (program, main(arguments)) == ("qiskit-qrm", 2 if "error:" in shown else 0)
        printed = capsys.readouterr()
        found = printed.err + printed.out
        assert doctest.OutputChecker().check_output(shown, found, doctest.ELLIPSIS), found


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_and_links(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text(encoding="utf-8"), {}
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(block, namespace)
        elif language == "pycon":
            run_session(block, namespace, page.name)
        elif language == "console":
            run_console(block, capsys)
        else:
            venvs = [line.split()[3] for line in block.splitlines()]
            assert venvs == re.findall(r"run_readme_command (\S+)", (ROOT / ".ci/run").read_text())
    for link in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_the_api_reference_is_current():
    written = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert written == render(), "run: python docs/build_api.py"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_tutorial(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]

    def shown():
        return [any(output.get("name") != "stderr" for output in cell.outputs) for cell in cells]

    stored = shown()
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert shown() == stored
