"""Named fields that kernels reach through one pointer.

A named tuple is passed as all the words of all its arrays, which makes compiling slow. A `Struct`
is passed as an address, so kernels that were compiled apart can also hand it to each other.
"""

import hashlib
from dataclasses import dataclass, fields
from functools import cache
from itertools import accumulate, count
from pathlib import Path
from struct import pack, unpack
from typing import Any, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)
from numpy.typing import NDArray

_NUMBERS: dict[Any, Any] = {int: types.int64, float: types.float64}
_WORD = ir.IntType(64)
_PADDING = 16  # Words at each side, so that threads never share a cache line.
_SOURCE = Path(__file__).read_bytes()


@dataclass_transform()
class Struct:
    """A dataclass of numbers, arrays, records, named tuples and other structs.

    Kernels may set its numbers, and change what its arrays and records hold.
    """

    def __init_subclass__(cls) -> None:
        dataclass(eq=False, repr=False)(cls)

    def __post_init__(self) -> None:
        cls: Any = type(self)
        words = [0] * _PADDING
        layouts = tuple(_pack(getattr(self, name), kind, words) for name, kind in _kinds(cls))
        self._numba_type_ = _struct_type(cls, layouts)
        self._memory = np.array(words + [0] * _PADDING, np.int64)[_PADDING:]
        self.address = self._memory.ctypes.data
        self.hooked: list[Struct] = []  # Those that its hooks point to, which must live as long.

    def view(self, name: str) -> NDArray[Any]:
        """An array of one number, through which Python reads and sets it as kernels do."""
        word = self._memory[self._numba_type_.offsets[name] :][:1]
        return word.view(float) if self._numba_type_.members[name] == types.float64 else word

    def exchange(self, name: str, other: "Struct") -> None:
        """Put another struct in a field, while no kernel runs."""
        setattr(self, name, other)
        self._memory[self._numba_type_.offsets[name]] = other.address


@cache
def _kinds(cls: Any) -> list[tuple[str, Any]]:
    return [(field.name, field.type) for field in fields(cls)]


def _pack(value: Any, kind: Any, words: list[int]) -> Any:
    """Add a value's words, and give its layout: what decides its type, but far quicker to find."""
    if kind is int or kind is bool:
        words.append(int(value))
        return int
    if kind is float:
        words += unpack("q", pack("d", value))
        return float
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("a struct's arrays must be contiguous")
        # As Numba holds an array: two owners, which kernels do without, and then its form.
        words += 0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides
        return value.dtype, value.ndim
    if isinstance(value, np.void):
        words.append(np.frombuffer(value, np.uint8).ctypes.data)
        return value.dtype, 0
    if isinstance(value, tuple):
        return type(value), tuple(_pack(item, type(item), words) for item in value)
    words.append(value.address)
    return value._numba_type_


def _type(layout: Any) -> Any:
    if not isinstance(layout, tuple):
        return _NUMBERS.get(layout, layout)
    kind, parts = layout
    if isinstance(kind, np.dtype):
        return types.Array(numba.from_dtype(kind), parts, "C") if parts else numba.from_dtype(kind)
    return types.BaseTuple.from_types(list(map(_type, parts)), kind)


def _length(kind: Any) -> int:
    """In words."""
    if isinstance(kind, types.Array):
        return int(5 + 2 * kind.ndim)
    return sum(map(_length, kind)) if isinstance(kind, types.BaseTuple) else 1


class StructType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, members: dict[str, Any]) -> None:
        self.members = members
        starts = accumulate(map(_length, members.values()), initial=0)
        self.offsets = dict(zip(members, starts, strict=False))
        # The name is all that a cache of kernels knows of the type.
        form = [(key, str(kind), getattr(kind, "fields", ())) for key, kind in members.items()]
        super().__init__(f"{name}_{hashlib.sha256(_SOURCE + repr(form).encode()).hexdigest()[:12]}")


@cache
def _struct_type(cls: Any, layouts: tuple[Any, ...]) -> StructType:
    names = [name for name, _ in _kinds(cls)]
    return StructType(cls.__name__, dict(zip(names, map(_type, layouts), strict=True)))


class _Members(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.members.get(name)


def _place(builder: Any, struct: Any, offset: int, kind: Any) -> Any:
    words = builder.bitcast(struct, _WORD.as_pointer())
    return builder.bitcast(builder.gep(words, [_WORD(offset)], inbounds=True), kind.as_pointer())


def _get(context: Any, builder: Any, struct: StructType, address: Any, name: str) -> Any:
    member, offsets = struct.members[name], count(struct.offsets[name])

    def load(kind: Any) -> Any:
        if isinstance(kind, ir.Aggregate):
            whole = ir.Constant(kind, ir.Undefined)
            for index, part in enumerate(kind.elements):
                whole = builder.insert_value(whole, load(part), index)
            return whole
        word = builder.load(_place(builder, address, next(offsets), kind))
        if not isinstance(member, types.Number):  # It cannot change, so one load serves a loop.
            word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word

    return load(context.get_value_type(member))


def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, (address, value) = signature.args[0], arguments
    if not isinstance(struct.members[name], types.Number):
        raise TypeError(f"a kernel cannot replace {name}, which is not a number")
    builder.store(value, _place(builder, address, struct.offsets[name], value.type))


def _unbox(_: Any, struct: Any, unboxing: Any) -> Any:
    number = unboxing.pyapi.object_getattr_string(struct, "address")
    address = unboxing.pyapi.long_as_voidptr(number)
    unboxing.pyapi.decref(number)
    return NativeValue(address, is_error=cgutils.is_null(unboxing.builder, address))


register_model(StructType)(models.OpaqueModel)
infer_getattr(_Members)
lower_getattr_generic(StructType)(_get)
lower_setattr_generic(StructType)(_set)
unbox(StructType)(_unbox)
