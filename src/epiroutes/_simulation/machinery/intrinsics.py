"""Processor instructions that Numba has no functions for."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_I1, _I32, _I64 = ir.IntType(1), ir.IntType(32), ir.IntType(64)


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, keep_close, as_data = _I32(0), _I32(3), _I32(1)
        builder.call(function, [address, to_read, keep_close, as_data])

    return types.void(array, types.intp), generate


def _lowest_bit(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], _I1(0))

    return types.int64(types.int64), generate


def _highest_bit(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sub(_I64(63), builder.ctlz(arguments[0], _I1(0)))

    return types.int64(types.int64), generate


def _bits_of(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], _I64)

    return types.int64(types.float64), generate


def _copy_pair(_: Any, target: Any, source: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pair = ir.VectorType(_I64, 2).as_pointer()
        to, start = (builder.bitcast(each, pair) for each in arguments)
        builder.store(builder.load(start, align=8), to, align=8)

    return types.void(target, source), generate


def _keep_apart(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.function.attributes.add("noinline")
        builder.function.attributes.add("cold")

    return types.void(), generate


keep_apart = intrinsic(_keep_apart)  # The function that says this is rarely run: never inline it.
copy_pair = intrinsic(_copy_pair)  # Copy a record of two words in one move.
prefetch = intrinsic(_prefetch)  # Start to load array[index] into the cache.
lowest_bit = intrinsic(_lowest_bit)
highest_bit = intrinsic(_highest_bit)
bits_of = intrinsic(_bits_of)  # For times, which are not negative, these sort as the times do.
# Widen a narrow field, so that a function it is passed to is not compiled a second time.
as_int64 = cast(Callable[[int], int], np.int64)
