"""Eight complex numbers as one value in vector registers, for use in compiled kernels.

A kernel that is written for one complex number then works on eight at once. Arrays of dtype
`LANES` hold such values; `load` and `store` move them; `+`, `-` and `*` work on them, and `*`
also takes a plain number on the right. LLVM maps them to whatever vectors the processor has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
LANES = np.dtype([("real", np.float64, (WIDTH,)), ("imag", np.float64, (WIDTH,))])
LaneArray = np.ndarray

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIR = ir.ArrayType(_VECTOR, 2)
_FLAGS = ("contract", "reassoc", "nsz")
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES_TYPE = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


class _Vector:
    """An LLVM vector whose arithmetic emits instructions."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def _emit(self, instruction: str, other: "_Vector") -> "_Vector":
        emit = getattr(self.builder, instruction)
        return _Vector(self.builder, emit(self.value, other.value, flags=_FLAGS))

    def __add__(self, other: "_Vector") -> "_Vector":
        return self._emit("fadd", other)

    def __sub__(self, other: "_Vector") -> "_Vector":
        return self._emit("fsub", other)

    def __mul__(self, other: "_Vector") -> "_Vector":
        return self._emit("fmul", other)

    def __truediv__(self, other: "_Vector") -> "_Vector":
        return self._emit("fdiv", other)

    def filled(self, number: float) -> "_Vector":
        return _Vector(self.builder, ir.Constant(_VECTOR, [number] * WIDTH))

    def at_least(self, other: "_Vector") -> "_Vector":
        larger = self.builder.fcmp_ordered(">", self.value, other.value)
        return _Vector(self.builder, self.builder.select(larger, self.value, other.value))


def _parts(builder: Any, kind: Any, value: Any) -> list[_Vector]:
    """The real and imaginary vectors of lanes or of a number. A real number has only the first."""
    count = 1 if isinstance(kind, types.Float) else 2
    parts = [value] if count == 1 else [builder.extract_value(value, i) for i in range(count)]
    if kind != _LANES_TYPE:
        blank, first = ir.Constant(_VECTOR, None), ir.Constant(ir.VectorType(_INDEX, WIDTH), None)
        heads = [builder.insert_element(blank, part, _INDEX(0)) for part in parts]
        parts = [builder.shuffle_vector(head, blank, first) for head in heads]
    return [_Vector(builder, part) for part in parts]


def _formula(formula: Callable[..., tuple[_Vector, _Vector]]) -> Any:
    """Turn a formula on the parts of two operands into a function for compiled code."""

    def typed(typing: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            parts = _parts(builder, first, values[0]) + _parts(builder, second, values[1])
            return cgutils.pack_array(builder, [part.value for part in formula(*parts)])

        return _LANES_TYPE(first, second), generate

    return intrinsic(typed)


def _product(a: Any, b: Any, c: Any, d: Any = None) -> tuple[_Vector, _Vector]:
    return (a * c, b * c) if d is None else (a * c - b * d, a * d + b * c)


_add = _formula(lambda a, b, c, d: (a + c, b + d))
_subtract = _formula(lambda a, b, c, d: (a - c, b - d))
_multiply = _formula(_product)
times_conj = _formula(lambda a, b, c, d: (a * c + b * d, b * c - a * d))  # x · conj(y)
over_real = _formula(lambda a, b, c, d: (a / c, b / c))  # x / Re y
max_real = _formula(lambda a, b, c, d: (a.at_least(c), a.filled(0.0)))  # max(Re x, Re y)
from_parts = _formula(lambda real, imag: (real, imag))  # two floats, in every lane


def _define(symbol: Any, implementation: Any) -> None:
    @overload(symbol, inline="never")
    def choose(first: Any, second: Any) -> Any:
        def apply(first: Any, second: Any) -> Any:
            return implementation(first, second)

        return apply if first == _LANES_TYPE else None


for _symbols, _implementation in (
    ((operator.add, operator.iadd), _add),
    ((operator.sub, operator.isub), _subtract),
    ((operator.mul, operator.imul), _multiply),
):
    for _symbol in _symbols:
        _define(_symbol, _implementation)


def _accumulating(*signs: int) -> Callable[..., Any]:
    """total + x·y, with a sign for each of Re·Re, Im·Im, Im·Re and Re·Im.

    This takes four fused instructions. Left to itself, LLVM takes six.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total, x, y = ([builder.extract_value(lanes, i) for i in (0, 1)] for lanes in values)
        name, kind = f"llvm.fmuladd.v{WIDTH}f64", ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, name)
        for sign, (i, j) in zip(signs, ((0, 0), (1, 1), (1, 0), (0, 1)), strict=True):
            factor = x[i] if sign > 0 else builder.fneg(x[i])
            total[i ^ j] = builder.call(fused, [factor, y[j], total[i ^ j]])
        return cgutils.pack_array(builder, total)

    return intrinsic(lambda typing, total, x, y: (total(total, total, total), generate))


plus_times = _accumulating(1, -1, 1, 1)  # total + x·y
plus_times_conj = _accumulating(1, 1, 1, -1)  # total + x·conj(y)
minus_times = _accumulating(-1, 1, -1, -1)
minus_times_conj = _accumulating(-1, -1, -1, 1)


def _load(typing: Any, element: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.bitcast(values[0], _PAIR.as_pointer()), align=8)

    return _LANES_TYPE(element), generate


def _store(typing: Any, element: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], builder.bitcast(values[0], _PAIR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.void(element, lanes), generate


def _lane_sum(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = context.make_complex(builder, types.complex128)
        sums = []
        for part in _parts(builder, lanes, values[0]):
            for half in (4, 2, 1):
                swap = ir.Constant(ir.VectorType(_INDEX, WIDTH), [i ^ half for i in range(WIDTH)])
                part += _Vector(builder, builder.shuffle_vector(part.value, part.value, swap))
            sums.append(builder.extract_element(part.value, _INDEX(0)))
        result.real, result.imag = sums
        return result._getvalue()

    return types.complex128(lanes), generate


load: Any = intrinsic(_load)  # load(array[index])
store: Any = intrinsic(_store)  # store(array[index], lanes)
lane_sum: Any = intrinsic(_lane_sum)  # the eight lanes added up


def as_floats(array: LaneArray) -> np.ndarray:
    """The same memory as (..., 2, WIDTH) floats: real parts, then imaginary parts."""
    return array[..., None].view(np.float64).reshape(*array.shape, 2, WIDTH)


def empty_lanes(*shape: int) -> LaneArray:
    """An uninitialised array that starts on a cache line, so that no load straddles two."""
    size = math.prod(shape) * LANES.itemsize
    memory = np.empty(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(LANES).reshape(shape)
