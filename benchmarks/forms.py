"""Counting and normal forms, beside the factorisation that they rest on."""

import numpy as np

from benchmarks.timing import best_time, header, row, seconds
from z4core import QuadraticForm, f2
from z4core.forms.quadratic_form import from_parts

_SIZE = 8192


def main() -> None:
    header(f"A dense form in {_SIZE:,} variables", "Time", "Relative to `f2.ldl`", "Target")
    rng = np.random.default_rng(0)
    upper = np.triu(rng.integers(0, 4, (_SIZE, _SIZE), np.uint8))
    matrix = upper | upper.T
    form, y = QuadraticForm(matrix), rng.integers(0, 2, (_SIZE, 1))
    normal = form.normal_form()
    x = (normal.basis @ f2.BitMatrix.from_dense(y)).to_dense()[:, 0]
    if (
        form(x) != (y[: normal.rank].sum() + 2 * normal.w @ y[:, 0]) % 4
        or form.counts() != normal.counts()
    ):
        raise AssertionError("the normal form is wrong")

    def unfactored() -> QuadraticForm:
        return from_parts(form.B, form._diagonal)

    jobs = {
        "`f2.ldl`": (lambda: f2.ldl(form.B), ""),
        "`counts()`": (lambda: unfactored().counts(), "2×"),
        "`normal_form()`": (lambda: unfactored().normal_form(), "4×"),
        "`QuadraticForm(a)`: checking and packing bytes": (lambda: QuadraticForm(matrix), ""),
    }
    times = np.min([[best_time(job, 1) for job, _ in jobs.values()] for _ in range(7)], axis=0)
    for (name, (_, target)), time in zip(jobs.items(), times, strict=True):
        row(name, seconds(time), f"{time / times[0]:.2f}×", target)
