"""Every name and signature of release e71e45c still works. `released_api.json` lists them."""

import importlib
import inspect
import json
from pathlib import Path

import cirq
import pytest
from qiskit import QuantumCircuit

MODULES = [
    "z4core",
    "z4core.errors",
    "z4core.f2",
    "z4core.graphs",
    "z4core.reductions",
    "qiskit_z4backend",
    "qiskit_z4backend.testing",
    "cirq_z4sim",
    "cirq_z4sim.testing",
]
PACKAGES = "z4core", "qiskit_z4backend", "cirq_z4sim"


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith(PACKAGES)


def returned_classes():
    """Classes that users meet without importing them."""
    z4core, qiskit_adapter, cirq_adapter = map(importlib.import_module, PACKAGES)
    job = qiskit_adapter.Z4Backend().run(QuantumCircuit(1))
    result = cirq_adapter.Z4Simulator().simulate(cirq.Circuit())
    form = z4core.QuadraticForm([[1]])
    found = {
        "job": job,
        "result": job.result(),
        "primitive job": qiskit_adapter.Z4Estimator().run([]),
        "trial result": result,
        "step": next(cirq_adapter.Z4Simulator().simulate_moment_steps(cirq.Circuit())),
        "final state": result.final_state,
        "factors": z4core.f2.ldl(z4core.f2.BitMatrix.from_dense([[1]])),
        "normal form": form.normal_form(),
    }
    return {f"<{name}>": type(each) for name, each in found.items()}


def described(thing):
    """A function's parameters, a class's bases from outside, or None for any other value."""
    if inspect.isclass(thing):
        return [
            base.__name__
            for base in thing.__mro__[1:]
            if not is_ours(base) or issubclass(base, Exception)
        ]
    if not inspect.isroutine(thing) or not callable(thing):
        return None
    shown = {inspect.Parameter.empty: "required", cirq.QubitOrder.DEFAULT: "default order"}
    parameters = inspect.signature(thing).parameters.values()
    return [[p.name, p.kind.name, shown.get(p.default, repr(p.default))] for p in parameters]


def members(kind):
    for owner in filter(is_ours, kind.__mro__):
        for name in vars(owner):
            is_operator = name.startswith("__") and inspect.isfunction(vars(owner)[name])
            if not name.startswith("_") or (is_operator and name not in PICKLING):
                yield name


PICKLING = {
    "__reduce__",
    "__getstate__",
    "__setstate__",
    "__replace__",
    "__getnewargs__",
    "__new__",
}


def public_things():
    things = returned_classes()
    for module in map(importlib.import_module, MODULES):
        own = (n for n, x in vars(module).items() if getattr(x, "__module__", 0) == module.__name__)
        names = getattr(module, "__all__", [name for name in own if not name.startswith("_")])
        things |= {f"{module.__name__}.{name}": getattr(module, name) for name in names}
    return things


def surface():
    """What `released_api.json` holds, for the code that is installed."""
    things = public_things()
    for path, kind in list(things.items()):
        names = set(members(kind)) if inspect.isclass(kind) else set()
        names -= {"__init__"} if path.startswith("<") else set()
        things |= {f"{path}:{name}": getattr(kind, name) for name in names}
    return {path: described(thing) for path, thing in things.items()}


RELEASED = json.loads(Path(__file__).with_name("released_api.json").read_text())


def accepts_every_old_call(old, new):
    """Old parameters keep their names, kinds, defaults and places, and new ones are optional."""
    old_by_place, new_by_place = ([p for p in each if "POSITIONAL" in p[1]] for each in (old, new))
    added = [p for p in new if p not in old]
    return (
        all(p in new for p in old)
        and new_by_place[: len(old_by_place)] == old_by_place
        and all(default != "required" or kind.startswith("VAR") for _, kind, default in added)
    )


@pytest.fixture(scope="module")
def things():
    return public_things()


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_name(path, things):
    owner, _, member = path.partition(":")
    thing = getattr(things[owner], member) if member else things[owner]
    old, new = RELEASED[path], described(thing)
    if inspect.isclass(thing):
        assert set(old) <= set(new)
    else:
        assert new is None if old is None else accepts_every_old_call(old, new)


def test_breaks_are_noticed():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert accepts_every_old_call([a], [a, b])
    for old, new in ([a, b], [a]), ([a], [b, a]), ([], [a]), ([b], [[*b[:2], "2"]]):
        assert not accepts_every_old_call(old, new)
