"""Writes the reference from the docstrings, as plain Markdown. `--check` only compares.

It fails if a public name, one of its arguments or its result is not documented.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

import griffe
import griffe2md

ROOT = Path(__file__).parents[1]

# For each page: its public modules, and the classes that their functions return.
PAGES = {
    "qiskit": (
        "qiskit_z4backend qiskit_z4backend.testing",
        "qiskit_z4backend.backend.Z4Job qiskit_z4backend.results.Z4Result "
        "qiskit_z4backend.primitive_job.StoppableJob",
    ),
    "cirq": (
        "cirq_z4sim cirq_z4sim.testing",
        "cirq_z4sim.results.Z4TrialResult cirq_z4sim.results.Z4StepResult cirq_z4sim.state.Z4State",
    ),
    "stim": (
        "stim_z4sim",
        "stim_z4sim.samplers.MeasurementSampler stim_z4sim.samplers.DetectorSampler",
    ),
    "core": (
        "z4core z4core.f2 z4core.graphs z4core.reductions",
        "z4core.f2.factorisation.LDL z4core.forms.quadratic_form.NormalForm",
    ),
}
TYPES = (
    "A `BasisState` is [a bit string, an integer or a list of bits]"
    "(../guide/amplitudes.md#naming-a-basis-state). A failed assertion's `witnesses` each have "
    "[`input`, `outcome`, `a` and `b`](../guide/testing.md#reading-a-failure)."
)
OPTIONS = griffe2md.default_config | {
    "heading_level": 3,
    "members_order": "source",
    "show_bases": False,
    "show_if_no_docstring": False,
    "show_object_full_path": False,
    "show_root_full_path": False,
    "show_root_members_full_path": False,
    "summary": False,
}


def gaps(thing: griffe.Object | griffe.Alias) -> Iterator[str]:
    """What the docstrings of a function or a class leave out."""
    if not thing.docstring:
        yield f"{thing.path} has no docstring"
        return
    sections = {each.kind.value: each.value for each in thing.docstring.parsed}
    if thing.is_function:
        described = {each.name.lstrip("*") for each in sections.get("parameters", [])}
        for name in {each.name for each in thing.parameters} - described - {"self", "cls"}:
            yield f"{thing.path} does not describe {name}"
        if str(thing.returns) != "None" and not sections.keys() & {"returns", "yields"}:
            yield f"{thing.path} does not describe its result"
    for name, member in thing.all_members.items() if thing.is_class else []:
        if not name.startswith("_") and (member.is_function or "property" in member.labels):
            yield from gaps(member)


def rendered(thing: griffe.Object | griffe.Alias, *, is_returned: bool = False) -> str:
    if missing := list(gaps(thing)):
        sys.exit("\n".join(missing))
    text = griffe2md.render_object_docs(thing, OPTIONS | {"merge_init_into_class": not is_returned})
    text = re.sub(r"\[([^][]+)\]\(#[^)]*\)", r"\1", text)  # most types are on no page of ours
    text = re.sub(r"</?code>", "`", text).replace("****options**", "**options**")
    text = text.replace("```python\nBitMatrix()\n```\n", "")  # only `from_dense` builds one
    return re.sub(r"(?m)^#### `", f"#### `{thing.name}.", text).strip()


def page(packages: griffe.ModulesCollection, modules: list[str], returned: list[str]) -> str:
    parts = [
        f"# {modules[0]}",
        "<!-- docs/write_reference.py writes this from the docstrings. -->",
        TYPES,
    ]
    for module in map(packages.get_member, modules):
        parts.append(f"## Module `{module.path}`")
        if "." in module.path and not module.is_init_module:
            parts.append(module.docstring.value)
        things = (module[name] for name in module.exports)
        parts += [rendered(thing) for thing in things if not thing.is_module]
    parts.append("## Classes that are only returned")
    parts += [rendered(packages.get_member(path), is_returned=True) for path in returned]
    return re.sub(r"\n{3,}", "\n\n", "\n\n".join(parts)) + "\n"


if __name__ == "__main__":
    loader = griffe.GriffeLoader(
        search_paths=[ROOT],
        docstring_parser="google",
        docstring_options={"returns_multiple_items": False, "returns_named_value": False},
    )
    for package in "z4core", "qiskit_z4backend", "cirq_z4sim", "stim_z4sim":
        loader.load(package)
    for name, (modules, returned) in PAGES.items():
        path = ROOT / "docs" / "reference" / f"{name}.md"
        text = page(loader.modules_collection, modules.split(), returned.split())
        if "--check" not in sys.argv:
            path.write_text(text, encoding="utf-8")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"{path} is out of date. Run python docs/write_reference.py.")
