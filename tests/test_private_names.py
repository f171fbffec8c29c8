"""The manual lists every private name that the source takes from another package."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = "z4core", "qiskit_z4backend", "cirq_z4sim"
NAMED_TUPLE = {"_replace", "_asdict", "_fields"}


def names_in(node):
    """The names that a node defines, and those that it uses."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return [node.name], []
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return [node.id], []
    if isinstance(node, ast.Attribute):
        is_own = isinstance(node.ctx, ast.Store) and getattr(node.value, "id", "") == "self"
        return ([node.attr], []) if is_own else ([], [node.attr])
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("getattr", "hasattr"):
        return [], [str(getattr(node.args[1], "value", ""))]
    if isinstance(node, ast.ImportFrom) and not node.module.startswith(PACKAGES):
        return [], [f"{node.module}.{alias.name}" for alias in node.names]
    return [], []


def test_private_names_are_listed():
    defined, used = set(), set()
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            new, seen = names_in(node)
            defined.update(new), used.update(seen)
    private = {
        name
        for name in used - defined - NAMED_TUPLE
        if re.search(r"(^|\.)_\w*[^\W_]($|\.)|^numba\.core", name) and not name.startswith("__")
    }
    table = (ROOT / "docs/contributing.md").read_text(encoding="utf-8").split("# Private names")[1]
    assert {"_data", "numba.core.cgutils"} <= private
    assert not {name for name in private if f"{name}`" not in table}
