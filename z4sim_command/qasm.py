"""Reads OpenQASM 2 and 3 files with Qiskit's readers, and names the line of an error."""

import io
import re
from contextlib import redirect_stderr
from pathlib import Path
from traceback import walk_tb

from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.exceptions import MissingOptionalLibraryError

from z4core.arguments import as_lines

_STRING_OR_COMMENT = re.compile(r"""("[^"\n]*"|'[^'\n]*')|//[^\n]*|/\*.*?\*/""", re.DOTALL)
_PLACE = re.compile(r"(?:<input>:|line |L)?(\d+)(?:,|:C?)\d+:?\s*(.*)")


def _text(path: Path) -> str:
    return "\n".join(as_lines(path.read_bytes())) + "\n"


def _own_names(text: str, folder: Path, seen: set[str]) -> set[str]:
    """Those that a file or its includes declare, but for the `delay` that Qiskit writes."""
    code = _STRING_OR_COMMENT.sub(r"\1 ", text)
    names = set(re.findall(r"\b(?:gate|[qc]reg|opaque(?!\s+delay\b))\s+(\w+)", code))
    for name in set(re.findall(r"""\binclude\s*["'](.*?)["']""", code)) - seen:
        seen.add(name)
        if (folder / name).is_file():
            names |= _own_names(_text(folder / name), folder, seen)
    return names


def _parsed(text: str, folder: Path) -> QuantumCircuit:
    code = _STRING_OR_COMMENT.sub(r"\1 ", text)
    if not code.strip():
        raise ValueError("The file has no circuit.")
    version = re.search(r"\bOPENQASM\s+(\d+)", code)
    if version[1] != "2" if version else "qelib1.inc" not in code:
        return qasm3.loads(text)
    # A legacy gate would replace the file's own of that name, whatever that one does.
    own = _own_names(text, folder, {"qelib1.inc"})
    return qasm2.loads(
        text,
        include_path=[folder],
        custom_instructions=[x for x in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if x.name not in own],
        custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
    )


def _cause(error: BaseException, printed: str) -> str:
    """The reader of OpenQASM 3 prints some errors, and for others has only a token or a node."""
    message = getattr(error, "message", None) or str(error) or printed
    if place := _PLACE.match(message):
        return f", line {place[1]}: {place[2]}"
    for inner in getattr(error.__cause__, "args", ()):
        if token := getattr(inner, "offendingToken", None):
            return f", line {token.line}: unexpected {token.text!r}"
    nodes = (frame.f_locals.get("node") for frame, _ in walk_tb(error.__traceback__))
    spans = [span for node in nodes if (span := getattr(node, "span", None))]
    return f", line {spans[-1].start_line}: {message}" if spans else f": {message}"


def read_circuit(path: Path) -> QuantumCircuit:
    """Raises ValueError for a bad file, and OSError for one that cannot be opened."""
    text = _text(path)
    try:
        with redirect_stderr(printed := io.StringIO()):
            return _parsed(text, path.parent)
    except MissingOptionalLibraryError:
        raise ValueError(f"{path} is in OpenQASM 3, which needs z4sim's qasm3 extra.") from None
    except Exception as error:  # the readers raise many kinds
        raise ValueError(f"{path}{_cause(error, printed.getvalue())}") from None
