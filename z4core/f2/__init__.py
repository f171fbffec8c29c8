"""Linear algebra over F2, on bit-packed matrices. It knows nothing of quantum circuits.

A *word* is 64 bits, and a *vector* is as many words as the CPU handles at once. A *panel* is a
group of pivots whose changes to a matrix are made together, by one product. Only the names in
`__all__` are public.
"""

from z4core.f2 import python_forms
from z4core.f2.distinct import distinct_patterns, distinct_rows
from z4core.f2.echelon import row_reduce
from z4core.f2.factorisation import LDL, ldl
from z4core.f2.matrix import BitMatrix, find_ones, from_bits, from_words, rank, require_bit_matrix
from z4core.f2.matrix import stack
from z4core.f2.product import DEPTH_GROUP, THREADED_WORK, add_product
from z4core.f2.simd import I8, I32, I64, VECTOR, VECTOR_BITS, VECTOR_WORDS, WORDS, Emitter, Vector
from z4core.f2.simd import count_by_word, count_ones, extract_bits, fill, flip_bit, get_bit
from z4core.f2.simd import EIGHT_WORDS, highest_one, instruction, load, put_bit, store, sum_words
from z4core.f2.simd import HAS_AVX512, trailing_zeros
from z4core.f2.symmetric import Masks, Panel, Update, apply_update, fill_panel, new_panel
from z4core.f2.symmetric import panel_depth, prepare_update
from z4core.f2.transposition import new_block, transpose, transpose_into, transpose_rows
from z4core.f2.triangular import invert_lower
from z4core.f2.words import LINE_BITS, ROW_GROUP, Bytes, Indices, Words, aligned_zeros, count_bits
from z4core.f2.words import first_common_bit, get_entries, pack, pack_row, round_up, row_words
from z4core.f2.words import set_ones, storage_bytes, unpack, zero_rows

__all__ = ["BitMatrix", "ldl", "rank"]
from z4core.f2.words import unshared
