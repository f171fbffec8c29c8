"""Proofs of compiled circuits with any angles, beside MQT QCEC."""

import statistics
from functools import partial

from benchmarks import compiled, qcec
from benchmarks.timing import best_time, header, row, seconds
from qiskit_z4backend.testing import assert_equivalent

_ATOL, _PATIENCE, _TARGET = 0.02, 10, 10
_APPROXIMATE = {"check_approximate_equivalence": True, "approximate_checking_threshold": _ATOL}


def main() -> None:
    header(
        "Source", "Level", "Proof", "Finding a wrong angle", "QCEC", "Its approximate mode", "Ratio"
    )
    ratios = []
    for name, source in compiled.sources(0).items():
        for level in 1, 3:
            output = compiled.for_device(source, level)
            check, wrong = partial(assert_equivalent, source, atol=_ATOL), compiled.spoilt(output)
            if compiled.verdict(check, wrong) != "refuted":
                raise RuntimeError("a wrong circuit was not refuted")
            proof = best_time(partial(check, output), 4)
            refutation = best_time(partial(compiled.verdict, check, wrong))
            ask = partial(qcec.ask, qcec.flattened(source), output, _PATIENCE)
            answers = ask(), ask(**_APPROXIMATE)
            theirs = [each.time / proof for each in answers if each.is_proof]
            ratios += sorted(theirs)[:1]
            ratio = f"{min(theirs):.3g}×" if theirs else ""
            row(f"`{name}`", level, seconds(proof), seconds(refutation), *answers, ratio)
    mean = statistics.geometric_mean(ratios)
    target = f"target {_TARGET}×" + ", missed" * (mean < _TARGET)
    print(f"\nOn the {len(ratios)} that QCEC proves: {mean:.3g}× ({target})")
