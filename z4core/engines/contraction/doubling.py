"""A mixed state's means as amplitudes: each wire has a ket and a bra, which takes conjugate gates.

Any other transfer is a sum of Paulis on both. Variables choose among those, and rotations on their
parities give the weights. Such a rotation's angle may be complex, which makes it a real factor.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER
from z4core.engines.contraction.graphs import Floats
from z4core.engines.contraction.open_tables import plan_open_paths
from z4core.engines.contraction.plans import plan_sum
from z4core.f2 import pack, row_reduce, unpack
from z4core.forms import CONSTANT
from z4core.magic import exponential, scalar, with_angles
from z4core.paths import OPEN, OpenPaths, Paths, sum_around, trace_apart
from z4core.questions import Declined, MixedMeans, PhaseSum, Plan, Wiring
from z4core.transfers import Cone, Transfer, superoperator_of, walsh_signs

STEPS_PER_PART = 100
_MOST_WIRES, _MOST_VARIABLES, _MOST_ROTATIONS = 4, 9, 30_000
_ROUNDING_ERROR, _LOG_ROOT_TWO = 1e-16, math.log(2) / 2


class _Piece(NamedTuple):
    """Operations on some kets, their bras and then ancillas. Each T stands for a rotation."""

    rows: ir.Rows
    radians: list[complex]
    log_factor: complex


def _as_paulis(transfer: Transfer, has_x: tuple[bool, ...]) -> Floats:
    """The weight of each X^x·Z^z, at the index with x above z. Bras are below kets in both."""
    slots = [2 * wire + z for wire, each in enumerate(has_x) for z in range(not each, 2)]
    own = CORE_ORDER.rows(np.arange(len(transfer.matrix)), len(slots)) @ (1 << np.array(slots))
    whole = np.zeros((size := 4 ** len(has_x), size))
    whole[np.ix_(own, own)] = transfer.matrix
    columns = np.arange(size)
    weights = superoperator_of(whole)[columns[:, None] ^ columns, columns] @ walsh_signs(size)
    return np.where(abs(weights) < _ROUNDING_ERROR * size, 0, weights / size).ravel()


def _logarithms(values: Floats) -> Floats:
    """As a polynomial in an index's bits. If a value is zero, one more bit is summed over."""
    if not values.all():
        gaps = (values == 0) * abs(values[values != 0]).min()
        values = np.concatenate([values / 2 + gaps, values / 2 - gaps])
    terms = ir.by_products(np.log(values))
    return terms.real + 1j * ((terms.imag + np.pi) % (2 * np.pi) - np.pi)


def _weigh(terms: Floats, first: int) -> _Piece:
    """Multiply by e^polynomial, whose bits are the wires from `first` up."""
    rows, radians, spare = ir.Rows(), list[complex](), first + len(terms).bit_length() - 1
    for mask in np.flatnonzero(abs(abs(terms.imag) - np.pi) < 1e-9).tolist():
        if mask.bit_count() == 2:
            a, b = ir.wires_in(mask)
            rows.append((ir.CZ, first + a, first + b))
            terms[mask] -= 1j * math.copysign(np.pi, terms[mask].imag)
    masks = np.arange(len(terms))
    logs = (masks[:, None] & masks == masks) @ terms
    log_factor, angles = complex(logs[0]), walsh_signs(len(logs)) @ logs * (2j / len(logs))
    for mask, angle in enumerate(angles.tolist()[1:], 1):
        quarters, wires = round(angle.real * 2 / np.pi), [first + k for k in ir.wires_in(mask)]
        if abs(angle - quarters * np.pi / 2) < 100 * _ROUNDING_ERROR:
            rows += ir.on_parity(quarters * ir.TURN // 4, wires)
            continue
        radians.append(angle)
        if len(wires) == 1:
            rows.append((ir.T, wires[0], 0))
        else:
            turn, edges = (ir.H, spare, 0), [(ir.CZ, wire, spare) for wire in wires]
            rows += [turn, *edges, turn, (ir.T, spare, 0), turn, (ir.PROJECT, spare, 0)]
            log_factor += _LOG_ROOT_TWO
    return _Piece(rows, radians, log_factor)


@lru_cache(4096)
def _doubled(transfer: Transfer, has_x: tuple[bool, ...]) -> _Piece | None:
    """Its wires are the bras and then the kets. There is none if it needs too many variables."""
    if transfer.gate:
        code, operand = transfer.gate
        if ir.has_angle(code):
            angle = ir.as_radians(ir.angle_of(code, operand))
            return _Piece([(ir.T, 0, 0), (ir.T, 1, 0)], [-angle, angle], 0)
        if ir.is_pair(code):
            return _Piece([(code, 0, 1), (code, 2, 3)], [], 0)
        return _Piece([(int(ir.TRANSPOSED[ir.INVERTED[code]]), 0, 0), (code, 1, 0)], [], 0)
    if len(has_x) > _MOST_WIRES:
        return None
    weights, wires = _as_paulis(transfer, has_x), 2 * len(has_x)
    support = np.flatnonzero(weights)
    shifts = pack(CORE_ORDER.rows(support ^ support[0], 2 * wires))
    basis = unpack(shifts[: len(row_reduce(shifts, 2 * wires, fully=True))], 2 * wires)
    if len(basis) > _MOST_VARIABLES:
        return None
    indices = support[:1]
    for shift in basis @ (1 << np.arange(2 * wires)):
        indices = np.concatenate([indices, indices ^ shift])
    terms = _logarithms(weights[indices])
    variables = range(wires, wires + len(terms).bit_length() - 1)
    rows, radians, log_factor = _weigh(terms, wires)
    for bit in range(2 * wires):  # each Z comes before any X
        fixed, controlled = (ir.Z, ir.CZ) if bit < wires else (ir.X, ir.CX)
        rows += [(fixed, bit % wires, 0)] * int(support[0] >> bit & 1)
        rows += [
            (controlled, wires + k, bit % wires) for k in np.flatnonzero(basis[:, bit]).tolist()
        ]
    turns = [(ir.H, wire, 0) for wire in variables]
    rows = [*turns, *rows, *turns, *((ir.PROJECT, wire, 0) for wire in variables)]
    return _Piece(rows, radians, log_factor + 2 * _LOG_ROOT_TWO * len(variables))


class _Doubled(NamedTuple):
    paths: Paths
    radians: Floats  # by variable
    log_factor: complex
    known: np.ndarray  # by output: its value, or OPEN


def _traced(cone: Cone) -> _Doubled | Declined:
    """After a CX and an H, a wire's bra holds its slot X and its ket holds its slot Z."""
    numbers = {slot >> 1: 0 for block in cone.blocks for slot in block.slots}
    numbers = {wire: k for k, wire in enumerate(numbers | {slot >> 1: 0 for slot in cone.outputs})}
    width, rows, radians = 2 * len(numbers), ir.Rows(), list[complex]()
    spares, log_factor = (
        [*range(width, width + _MOST_VARIABLES + 2)],
        len(numbers) * _LOG_ROOT_TWO + 0j,
    )
    for transfer, slots in (part for block in cone.blocks for part in block.parts):
        own = [slot >> 1 for slot in slots if slot & 1]
        if (piece := _doubled(transfer, tuple(2 * wire in slots for wire in own))) is None:
            return Declined("takes channels and classical steps on only a few wires")
        wires = [2 * numbers[wire] + side for side in (0, 1) for wire in own] + spares
        rows += [(code, wires[a], wires[b] if ir.is_pair(code) else 0) for code, a, b in piece.rows]
        radians, log_factor = radians + piece.radians, log_factor + piece.log_factor
        if len(radians) > _MOST_ROTATIONS:
            return Declined(f"takes mixed states with up to {_MOST_ROTATIONS:,} weights")
    for _ in range(2):  # a tree needs a merge
        rows += [(ir.H, width, 0), (ir.T, width, 0), (ir.H, width, 0), (ir.PROJECT, width, 0)]
    bras, ends = np.arange(0, width, 2), np.zeros(spares[-1] + 1, np.uint8)
    ends[opened := [2 * numbers[slot >> 1] + (slot & 1) for slot in cone.outputs]] = OPEN
    ops = ir.join([ir.as_ops(rows), ir.layer(ir.CX, bras + 1, bras), ir.layer(ir.H, bras + 1)])
    paths, angles = trace_apart(ops, len(ends), ends), np.array([*radians, 0, 0], complex)
    totals = np.zeros(len(paths.births) + 1, complex)  # the last entry takes those of CONSTANT
    np.add.at(totals, paths.t_variables, np.sign(paths.angles) * angles)
    turned = np.setdiff1d(paths.t_variables, CONSTANT).astype(np.int32)
    paths = paths._replace(t_variables=turned, outputs=paths.outputs[opened])
    return _Doubled(paths, totals, log_factor + 1j * angles[paths.angles < 0].sum(), ends[opened])


def plan_mixed(question: MixedMeans, rival: float) -> Plan | Declined:
    cone, count = question.cone, len(question.cone.outputs)
    if count > 30:
        return Declined("has no room for its table")
    if isinstance(doubled := _traced(cone), Declined):
        return doubled
    paths, radians, log_factor, known = doubled
    outcomes, factor = (
        lambda: CORE_ORDER.rows(np.arange(1 << count), count),
        exponential(log_factor),
    )
    if len(free := np.flatnonzero(paths.outputs != CONSTANT)):
        inner = np.setdiff1d(paths.t_variables, outputs := paths.outputs[free])[::-1]
        opened = OpenPaths(paths, known, free, outputs, inner)
        plan = plan_open_paths(opened, radians, factor, rival)
        finish = lambda table: np.asarray(table.at(outcomes()))  # noqa: E731
    elif dense := sum_around(paths, kept := paths.t_variables[::-1]):
        form, angles, phase = with_angles(dense, radians[kept])
        plan = plan_sum(PhaseSum(form, angles, Wiring(paths.form, kept)), rival)
        factor *= phase * scalar(form)
        finish = lambda total: complex(total * factor) * (outcomes() == known).all(axis=1)  # noqa: E731
    else:
        return Plan(lambda: question.from_table(np.zeros(1 << count)), is_exact=False)
    if isinstance(plan, Declined):
        return plan

    def means(result: object) -> np.ndarray:
        """A wire with both slots set holds X·Z, which is −iY."""
        xs = [k for k, slot in enumerate(cone.outputs) if not slot & 1 and slot + 1 in cone.outputs]
        bits, zs = outcomes(), [cone.outputs.index(cone.outputs[k] + 1) for k in xs]
        powers = np.array([1, 1j, -1, -1j])[(bits[:, xs] & bits[:, zs]).sum(axis=1) % 4]
        return question.from_table((finish(result) * powers).real)

    return plan.then(means)._replace(memory=max(plan.memory, 100 + 10 * count << count))
