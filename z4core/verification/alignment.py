"""Renames the wires of a circuit that starts from |0…0⟩, so that it is read as another is."""

from collections.abc import Iterator, Sequence

from z4core import circuits as ir
from z4core.verification.compared_circuit import ComparedCircuit, Layout
from z4core.verification.decisions import readings
from z4core.verification.local.blocks import blocks_of


def _swaps(sources: Sequence[int], targets: Sequence[int], width: int) -> ir.Ops:
    """Swaps that move some wires to others, and leave the rest where they are if they can."""
    origins = dict(zip(targets, sources, strict=True))
    vacated, displaced = set(sources) - set(targets), set(targets) - set(sources)
    origins.update(zip(sorted(vacated), sorted(displaced), strict=True))
    return ir.permutation_swaps([origins.get(q, q) for q in range(width)])


def _starts(ops: ir.Ops, width: int, wires: Sequence[int]) -> list[int]:
    """Where the states began that routing has brought to some wires."""
    fixed = ops[(ops[:, 0] != ir.ROTATION_1) & (ops[:, 0] != ir.CONTROL)]
    return blocks_of(fixed, width)[0].holders[list(wires)].tolist()


def alignments(
    a: ComparedCircuit, b: ComparedCircuit
) -> Iterator[tuple[ComparedCircuit, ComparedCircuit]]:
    """The two with one readout: by swaps at b's end, and then by swaps at its start too."""
    pairs = dict.fromkeys(zip(readings(a), readings(b), strict=True))
    targets, sources = ([each[side].wire for each in pairs] for side in (0, 1))
    if not len(set(targets)) == len(set(sources)) == len(pairs):
        return
    width = max(a.wires, b.wires)
    layout = Layout(range(width), range(width), [], width)
    was_dynamic = a.is_purified or b.is_purified
    a = a._replace(layout=layout, readout=dict(enumerate(readings(a))), is_purified=False)
    flips = ir.layer(ir.X, [x.wire for x, y in pairs if x.is_inverted != y.is_inverted])
    ops = ir.join([b.ops, _swaps(sources, targets, width), flips])
    first = _swaps(_starts(a.ops, width, targets), _starts(ops, width, targets), width)
    starts = [first, first[:0]] if was_dynamic else [first[:0], first]
    for start in starts[: 1 + bool(len(first))]:
        yield a, a._replace(ops=ir.join([start, ops]), phase=b.phase)
