"""The manual's code and the examples run, and print what the manual says that they do."""

import doctest
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page, monkeypatch, tmp_path):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists(), target
    if "write_reference.py writes this" in text:  # its blocks are signatures
        return
    blocks = re.findall(r"```(?:python|pycon)\n(.*?)```", text, re.DOTALL)
    assert all(block.startswith(">>>") for block in blocks)
    for package in re.findall(r"from (qiskit_ibm_runtime|qiskit_experiments)", text):
        pytest.importorskip(package)
    monkeypatch.chdir(tmp_path)
    session = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page.name, str(page), 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(session).failed


def test_the_files_that_the_manual_names_exist():
    folders = [ROOT, *(ROOT / name for name in ("z4core", "qiskit_z4backend", "cirq_z4sim"))]
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    paths = set(re.findall(r"`(\w+/[\w/]+\.py)`", text))
    assert len(paths) > 20
    assert not {path for path in paths if not any((each / path).exists() for each in folders)}


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_example(path, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out
