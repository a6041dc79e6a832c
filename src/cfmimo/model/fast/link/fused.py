"""Complex multiply-adds on lanes as four fused instructions. Left to itself, LLVM takes six."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic


def _accumulating(*signs: int) -> Callable[..., Any]:
    """total + x·y, with a sign for each of Re·Re, Im·Im, Im·Re and Re·Im."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total, x, y = ([builder.extract_value(lanes, i) for i in (0, 1)] for lanes in values)
        vector = x[0].type
        name, kind = f"llvm.fmuladd.v{vector.count}f64", ir.FunctionType(vector, [vector] * 3)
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
