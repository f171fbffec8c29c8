"""Each folder is used only through its `__init__.py`. import-linter checks the order of them."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = "z4core", "qiskit_z4backend", "cirq_z4sim", "stim_z4sim"
SOURCES = [
    path.relative_to(ROOT) for each in PACKAGES for path in sorted((ROOT / each).rglob("*.py"))
]


def imported_modules(path):
    for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield (parts := node.module.split("."))
            files = (alias.name for alias in node.names)
            yield from ([*parts, n] for n in files if ROOT.joinpath(*parts, f"{n}.py").exists())


def is_exported(module):
    text = ROOT.joinpath(*module[:2], "__init__.py").read_text("utf-8")
    return re.search(rf"from {'.'.join(module[:2])} import .*\b{module[2]}\b", text)


@pytest.mark.parametrize("path", SOURCES, ids=str)
def test_nothing_reaches_into_another_folder(path):
    for module in imported_modules(path):
        if module[0] in PACKAGES and len(module) > 2 and tuple(module[:2]) != path.parts[:2]:
            assert is_exported(module), ".".join(module)
        if path.parts[1] == "reading" and module[0] == path.parts[0]:
            assert module[1] == "reading", "reading needs none of the interfaces above it"


def test_each_folder_says_its_job_and_has_tests():
    for path in (path for path in SOURCES if path.name == "__init__.py"):
        assert ast.get_docstring(ast.parse((ROOT / path).read_text(encoding="utf-8")))
        if path.parts[0] == "z4core":
            assert list(ROOT.joinpath("tests", *path.parts[1:-1][:1]).glob("test_*.py")), path
