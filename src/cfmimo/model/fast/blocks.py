"""Four neighbouring entries of a complex matrix as one value in vector registers.

Lanes hold one entry of eight problems; a block holds several entries of one problem, as NumPy
stores them. A block of a real matrix has eight entries. Matrices must be C-contiguous, and their
rows padded to whole blocks, since nothing here checks a bound.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

BLOCK = 4
_FLOATS = 2 * BLOCK
_VECTOR = ir.VectorType(ir.DoubleType(), _FLOATS)
_INDEX = ir.IntType(32)
_FLAGS = ("contract", "nsz")


class _BlockType(types.Type):
    def __init__(self) -> None:
        super().__init__("Block")


_BLOCK_TYPE = _BlockType()
register_model(_BlockType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(
        vector, vector, ir.Constant(ir.VectorType(_INDEX, _FLOATS), order)
    )


def _address(context: Any, builder: Any, kind: Any, matrix: Any, row: Any, column: Any) -> Any:
    array = context.make_array(kind)(context, builder, matrix)
    entry = cgutils.get_item_pointer(context, builder, kind, array, [row, column])
    return builder.bitcast(entry, _VECTOR.as_pointer())


def _read(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, matrix, *values), align=8)

    return _BLOCK_TYPE(matrix, types.intp, types.intp), generate


def _write(typing: Any, matrix: Any, row: Any, column: Any, block: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _address(context, builder, matrix, *values[:3]), align=8)
        return context.get_dummy_value()

    return types.void(matrix, types.intp, types.intp, block), generate


def _zeros(typing: Any) -> Any:
    return _BLOCK_TYPE(), lambda *_: ir.Constant(_VECTOR, None)


def _plus(typing: Any, total: Any, factor: Any, block: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        factors = values[1]
        if factor != _BLOCK_TYPE:
            head = builder.insert_element(ir.Constant(_VECTOR, None), factors, _INDEX(0))
            factors = _shuffled(builder, head, [0] * _FLOATS)
        return builder.fadd(values[0], builder.fmul(factors, values[2], flags=_FLAGS), flags=_FLAGS)

    return _BLOCK_TYPE(total, factor if factor == _BLOCK_TYPE else types.float64, block), generate


def _times_i(typing: Any, block: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        swapped = _shuffled(builder, values[0], [i ^ 1 for i in range(_FLOATS)])
        return builder.fmul(swapped, ir.Constant(_VECTOR, [-1.0, 1.0] * BLOCK), flags=_FLAGS)

    return _BLOCK_TYPE(block), generate


def _float_sum(typing: Any, block: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = values[0]
        for half in (4, 2, 1):
            total = builder.fadd(
                total, _shuffled(builder, total, [i ^ half for i in range(_FLOATS)])
            )
        return builder.extract_element(total, _INDEX(0))

    return types.float64(block), generate


read: Any = intrinsic(_read)  # read(matrix, row, column): the block that starts there
write: Any = intrinsic(_write)  # write(matrix, row, column, block)
zeros: Any = intrinsic(_zeros)
# plus(total, factor, block) = total + factor · block, float by float, for a real number or a block
plus: Any = intrinsic(_plus)
times_i: Any = intrinsic(_times_i)
float_sum: Any = intrinsic(_float_sum)  # all real and imaginary parts added up
