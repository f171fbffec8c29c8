"""Runs a kernel's own source as Python, so that a small job need not wait for the compiler.

Kernels compute in 64 bits whatever their arrays hold, and NumPy's scalars do not. So here a signed
or narrow integer is read as Python's, an unsigned word wraps, and a store keeps the lowest bits.
"""

import operator
from collections.abc import Callable
from functools import cache
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

_WORD = 2**64 - 1
_python_forms = dict[object, Callable[..., Any]]()


class Word(int):
    """An unsigned integer of 64 bits."""

    def __invert__(self) -> "Word":
        return Word(self ^ _WORD)

    def __neg__(self) -> "Word":
        return Word(-int(self) & _WORD)


def _wrapping(operation: Callable[[int, int], int], *, is_reflected: bool) -> Any:
    def method(word: Word, other: Any) -> Any:
        if not isinstance(other, int):
            return NotImplemented
        operands = (int(other), int(word)) if is_reflected else (int(word), int(other))
        return Word(operation(*operands) & _WORD)

    return method


for _name in "add", "sub", "mul", "and", "or", "xor", "lshift", "rshift":
    _operation = getattr(operator, f"__{_name}__")
    setattr(Word, f"__{_name}__", _wrapping(_operation, is_reflected=False))
    setattr(Word, f"__r{_name}__", _wrapping(_operation, is_reflected=True))


@cache
def _cast_to(kind: np.dtype[Any]) -> Callable[[Any], int]:
    least, span = (limits := np.iinfo(kind)).min, limits.max - limits.min + 1
    result = Word if span > _WORD and not least else int
    return lambda number: result((int(number) - least) % span + least)


class Integers:
    """Stands for an array of integers."""

    def __init__(self, array: np.ndarray) -> None:
        self.array, self.shape, self._cast = array, array.shape, _cast_to(array.dtype)

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: Any) -> Any:
        found = self.array[index]
        return Integers(found) if type(found) is np.ndarray else self._cast(found)

    def __setitem__(self, index: Any, value: Any) -> None:
        self.array[index] = self._cast(value)


class _Names(dict[str, Any]):
    """Stands for a module's names, each of which is converted when it is first used."""

    def __init__(self, names: dict[str, Any]) -> None:
        self._names = names

    def __missing__(self, name: str) -> Any:
        self[name] = _converted(self._names[name])
        return self[name]

    __getattr__ = dict.__getitem__


def _converted(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return Integers(value) if value.dtype.kind in "iu" else value
    if isinstance(value, np.integer):
        return _cast_to(value.dtype)(value)
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_converted, value))
    if isinstance(value, type):
        return _cast_to(np.dtype(value)) if issubclass(value, np.integer) else value
    if isinstance(value, ModuleType):
        return _Names(vars(value))
    if callable(value) and value in _python_forms:
        return _python_forms[value]
    source = getattr(value, "py_func", value)
    is_ours = isinstance(source, FunctionType) and "z4" in source.__module__
    return _as_python(source) if is_ours else value


@cache
def _as_python(function: FunctionType) -> FunctionType:
    names = function.__globals__
    used = {name: _converted(names[name]) for name in function.__code__.co_names if name in names}
    return FunctionType(function.__code__, used, None, function.__defaults__, function.__closure__)


def python_form_of(instruction: object) -> Callable[[Any], Any]:
    """Say what a machine instruction does. The form is given `Integers` for arrays of them."""
    return lambda form: _python_forms.setdefault(instruction, form)


def interpret(function: Any, *arguments: Any) -> Any:
    with np.errstate(all="ignore"):
        return _as_python(function)(*map(_converted, arguments))
