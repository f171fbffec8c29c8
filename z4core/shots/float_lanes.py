"""Arithmetic on a SIMD word whose lanes hold floats. A XOR with `spread(-0.0)` negates them."""

from typing import Any

from llvmlite import ir
from numba import types

from z4core.f2 import I64, VECTOR, VECTOR_WORDS, WORDS, Emitter, Vector, instruction

_FLOATS = ir.VectorType(ir.DoubleType(), VECTOR_WORDS)


def _apply(emit: Emitter, name: str, *vectors: Vector) -> Vector:
    floats = (emit.builder.bitcast(each, _FLOATS) for each in vectors)
    return emit.builder.bitcast(
        emit.call(f"llvm.{name}.v{VECTOR_WORDS}f64", _FLOATS, *floats), WORDS
    )


def _combine(emit: Emitter, operation: Any, *vectors: Vector) -> Vector:
    floats = (emit.builder.bitcast(each, _FLOATS) for each in vectors)
    return emit.builder.bitcast(operation(*floats), WORDS)


@instruction(VECTOR)
def spread(emit: Emitter, number: Any) -> Vector:
    return emit.broadcast(emit.builder.bitcast(number, I64))


@instruction(VECTOR)
def plus(emit: Emitter, a: Vector, b: Vector) -> Vector:
    return _combine(emit, emit.builder.fadd, a, b)


@instruction(VECTOR)
def minus(emit: Emitter, a: Vector, b: Vector) -> Vector:
    return _combine(emit, emit.builder.fsub, a, b)


@instruction(VECTOR)
def times(emit: Emitter, a: Vector, b: Vector) -> Vector:
    return _combine(emit, emit.builder.fmul, a, b)


@instruction(VECTOR)
def times_plus(emit: Emitter, *terms: Vector) -> Vector:
    """a·b + c."""
    return _apply(emit, "fmuladd", *terms)


@instruction(VECTOR)
def scale_for(emit: Emitter, squares: Vector) -> Vector:
    """Powers of two, which bring the roots of some positive numbers near to one."""
    exponents = emit.builder.lshr(squares, WORDS([53] * VECTOR_WORDS))
    biased = emit.builder.sub(WORDS([1023 + 511] * VECTOR_WORDS), exponents)
    return emit.builder.shl(biased, WORDS([52] * VECTOR_WORDS))


@instruction(types.float64)
def lane_sum(emit: Emitter, lanes: Vector) -> Any:
    floats, zero = emit.builder.bitcast(lanes, _FLOATS), ir.DoubleType()(0)
    return emit.call(f"llvm.vector.reduce.fadd.v{VECTOR_WORDS}f64", zero.type, zero, floats)


@instruction(VECTOR)
def chosen_lanes(emit: Emitter, bits: Any) -> Vector:
    """All ones in each lane whose bit is set."""
    flags = emit.builder.trunc(bits, ir.IntType(VECTOR_WORDS))
    return emit.builder.sext(
        emit.builder.bitcast(flags, ir.VectorType(ir.IntType(1), VECTOR_WORDS)), WORDS
    )


@instruction(types.int64)
def negative_lanes(emit: Emitter, lanes: Vector) -> Any:
    """A bit for each lane that has a minus sign."""
    flags = emit.builder.icmp_signed("<", lanes, WORDS(None))
    return emit.builder.zext(emit.builder.bitcast(flags, ir.IntType(VECTOR_WORDS)), I64)
