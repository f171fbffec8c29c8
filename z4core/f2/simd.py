"""Vectors of 64-bit words as a Numba type, and the bit instructions that Numba lacks.

LLVM splits a vector to fit the CPU that it compiles for, so all of this is portable.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from z4core.runtime import StarArgTuple, cgutils, cpu_features

_FEATURES = set(cpu_features().split(","))
HAS_AVX512 = {"+avx512f", "+avx512bw"} <= _FEATURES
HAS_GFNI = {"+gfni", "+avx2"} <= _FEATURES
_HAS_BMI2 = "+bmi2" in _FEATURES

VECTOR_WORDS = 8 if HAS_AVX512 else 4
VECTOR_BITS = 64 * VECTOR_WORDS

I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
WORDS, BYTES = ir.VectorType(I64, VECTOR_WORDS), ir.VectorType(I8, 8 * VECTOR_WORDS)
EIGHT_WORDS = ir.VectorType(I64, 8)  # a byte can pick among them

Vector = Any


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("z4core.Vector")


VECTOR = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, WORDS))


class Emitter:
    """Writes the LLVM instructions of one `instruction`."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def address(self, array: tuple[Any, Any], *index: Any, of: Any = WORDS) -> Any:
        """A pointer to an `of` that starts at array[index]."""
        kind, value = array
        view = self.context.make_array(kind)(self.context, self.builder, value)
        pointer = cgutils.get_item_pointer(self.context, self.builder, kind, view, list(index))
        return self.builder.bitcast(pointer, of.as_pointer())

    def load(self, array: tuple[Any, Any], *index: Any, of: Any = WORDS) -> Any:
        return self.builder.load(self.address(array, *index, of=of), align=1, typ=of)

    def store(self, value: Any, array: tuple[Any, Any], *index: Any) -> None:
        self.builder.store(value, self.address(array, *index, of=value.type), align=1)

    def length(self, array: tuple[Any, Any]) -> Any:
        kind, value = array
        view = self.context.make_array(kind)(self.context, self.builder, value)
        return self.builder.extract_value(view.shape, 0)

    def offset(self, index: Any, step: int) -> Any:
        return self.builder.add(index, I64(step))

    def call(self, name: str, returns: Any, *arguments: Any) -> Any:
        signature = ir.FunctionType(returns, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, arguments)

    def shuffle(self, a: Any, b: Any, picks: list[int]) -> Any:
        return self.builder.shuffle_vector(a, b, ir.VectorType(I32, len(picks))(picks))

    def broadcast(self, word: Any, kind: Any = WORDS) -> Any:
        first = self.builder.insert_element(kind(None), word, I32(0))
        return self.shuffle(first, first, [0] * kind.count)

    def riffle(self, vectors: list[Any], times: int) -> list[Any]:
        """Interleave the bytes of eight vectors, within each 16-byte lane.

        One riffle rotates the 7-bit address (vector, byte) left by a bit. So three turn eight
        rows into 8×8 tiles, one tile a word, and four more turn the tiles back into rows.
        """
        size = BYTES.count
        low = [lane + k // 2 + k % 2 * size for lane in range(0, size, 16) for k in range(16)]
        halves = low, [pick + 8 for pick in low]
        vectors = [self.builder.bitcast(vector, BYTES) for vector in vectors]
        for _ in range(times):
            vectors = [
                self.shuffle(vectors[k], vectors[k + 4], h) for k in range(4) for h in halves
            ]
        return [self.builder.bitcast(vector, WORDS) for vector in vectors]


def instruction(returns: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn `emit(emitter, *arguments)` into a function that kernels can call.

    Integers reach `emit` as 64-bit values, and arrays as the pairs that `Emitter` takes.
    """

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            arguments = []
            values = cgutils.unpack_tuple(builder, packed[0])
            for kind, value in zip(signature.args[0], values, strict=True):
                if isinstance(kind, types.Integer | types.Boolean):
                    value = context.cast(builder, value, kind, types.int64)
                arguments.append((kind, value) if isinstance(kind, types.Array) else value)
            result = emit(Emitter(context, builder), *arguments)
            return context.get_dummy_value() if result is None else result

        def typer(typing_context: Any, *arguments: Any) -> Any:
            return returns(StarArgTuple.from_types(arguments)), generate

        typer.__name__, typer.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(typer)

    return define


@instruction(VECTOR)
def load(emit: Emitter, array: Any, *index: Any) -> Vector:
    """The vector that starts at array[index]."""
    return emit.load(array, *index)


@instruction(types.void)
def store(emit: Emitter, vector: Vector, array: Any, *index: Any) -> None:
    """Write a vector from array[index] on."""
    emit.store(vector, array, *index)


@instruction(types.void)
def prefetch(emit: Emitter, array: Any, *index: Any) -> None:
    """Start to bring array[index] into the L2 cache. The index may be out of range."""
    address = emit.address(array, *index, of=I8)
    emit.call("llvm.prefetch.p0", ir.VoidType(), address, I32(0), I32(2), I32(1))


@instruction(VECTOR)
def fill(emit: Emitter, bit: Any) -> Vector:
    """The vector whose every bit is the lowest bit of `bit`."""
    return emit.broadcast(emit.builder.neg(emit.builder.and_(bit, I64(1))))


@instruction(types.boolean)
def any_bit(emit: Emitter, vector: Vector) -> Any:
    union = emit.call(f"llvm.vector.reduce.or.v{VECTOR_WORDS}i64", I64, vector)
    return emit.builder.icmp_unsigned("!=", union, I64(0))


@instruction(types.int64)
def trailing_zeros(emit: Emitter, word: Any) -> Any:
    return emit.builder.cttz(word, cgutils.false_bit)


@instruction(types.int64)
def highest_one(emit: Emitter, word: Any) -> Any:
    return emit.builder.sub(I64(63), emit.builder.ctlz(word, cgutils.false_bit))


@instruction(types.int64)
def count_ones(emit: Emitter, word: Any) -> Any:
    return emit.builder.ctpop(word)


@instruction(VECTOR)
def count_by_word(emit: Emitter, vector: Vector) -> Vector:
    """The number of ones in each word."""
    return emit.call(f"llvm.ctpop.v{VECTOR_WORDS}i64", WORDS, vector)


@instruction(types.int64)
def sum_words(emit: Emitter, vector: Vector) -> Any:
    return emit.call(f"llvm.vector.reduce.add.v{VECTOR_WORDS}i64", I64, vector)


@instruction(types.int64)
def extract_bits(emit: Emitter, word: Any, mask: Any) -> Any:
    """The bits of `word` under `mask`, packed."""
    if _HAS_BMI2:
        return emit.call("llvm.x86.bmi.pext.64", I64, word, mask)
    # Each bit moves down by the number of zeros below it in the mask, one binary digit at a time.
    builder = emit.builder
    word, zeros = builder.and_(word, mask), builder.shl(builder.not_(mask), I64(1))
    for digit in range(6):
        is_odd = zeros
        for step in range(6):
            is_odd = builder.xor(is_odd, builder.shl(is_odd, I64(1 << step)))
        moving, zeros = builder.and_(is_odd, mask), builder.and_(zeros, builder.not_(is_odd))
        word, mask = (
            builder.or_(builder.xor(each, moved), builder.lshr(moved, I64(1 << digit)))
            for each, moved in ((word, builder.and_(word, moving)), (mask, moving))
        )
    return word


def _word_and_place(emit: Emitter, array: Any, index: tuple[Any, ...]) -> tuple[Any, Any]:
    *row, bit = index
    address = emit.address(array, *row, emit.builder.lshr(bit, I64(6)), of=I64)
    return address, emit.builder.and_(bit, I64(63))


@instruction(types.int64)
def get_bit(emit: Emitter, array: Any, *index: Any) -> Any:
    """One bit of packed words. The last index counts bits."""
    address, place = _word_and_place(emit, array, index)
    return emit.builder.and_(emit.builder.lshr(emit.builder.load(address), place), I64(1))


@instruction(types.void)
def flip_bit(emit: Emitter, array: Any, *index: Any) -> None:
    address, place = _word_and_place(emit, array, index)
    builder = emit.builder
    builder.store(builder.xor(builder.load(address), builder.shl(I64(1), place)), address)


@instruction(types.void)
def put_bit(emit: Emitter, value: Any, array: Any, *index: Any) -> None:
    """Make one bit equal to the lowest bit of `value`."""
    address, place = _word_and_place(emit, array, index)
    builder = emit.builder
    others = builder.and_(builder.load(address), builder.not_(builder.shl(I64(1), place)))
    builder.store(builder.or_(others, builder.shl(builder.and_(value, I64(1)), place)), address)


def _define_operator(name: str, *symbols: Any) -> None:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Vector:
        return getattr(builder, name)(*operands)

    def result_type(context: Any) -> Any:
        return lambda a, b: VECTOR if a == b == VECTOR else None

    for symbol in symbols:
        type_callable(symbol)(result_type)
        lower_builtin(symbol, _VectorType, _VectorType)(generate)


_define_operator("add", operator.add, operator.iadd)
_define_operator("xor", operator.xor, operator.ixor)
_define_operator("and_", operator.and_, operator.iand)
_define_operator("or_", operator.or_, operator.ior)
