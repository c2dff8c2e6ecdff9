"""Hooks: calls from one kernel to another through its address, with their types checked.

Each kernel is compiled and cached alone. So a model waits only for those that it uses, and a new
combination of routes needs no new compilation.

A hook is a record whose type spells out a signature. `call` checks the caller against it when the
caller is compiled, and `bind` checks the kernel against it when a simulator is put together.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import intrinsic

from epiroutes._compiled.jit import Record, record
from epiroutes._simulation.machinery.structs import Struct, StructType

_TYPES = {"int": types.int64, "float": types.float64, "bool": types.boolean, "None": types.none}


def hook_type(*arguments: type, returns: type | None = None, part: bool = True) -> np.dtype[Any]:
    """For a kernel that takes the simulator, then any part of its own, and then these."""
    names = [*["part"] * part, *(each.__name__ for each in arguments)]
    signature = " ".join([returns.__name__ if returns else "None", "of", *names])
    return record(**{signature: int}, part=int, is_bound=bool)


def _signature(name: str) -> tuple[Any, bool, tuple[Any, ...]]:
    """The type of the result, whether a part is passed, and the types of the other arguments."""
    result, _, *names = name.split()
    return _TYPES[result], "part" in names, tuple(_TYPES[each] for each in names if each != "part")


def bind(hook: Record, kernel: Callable[..., Any], sim: Struct, part: Struct | None = None) -> None:
    """Compile or load a kernel, and point the hook at it."""
    if numba.config.DISABLE_JIT:
        kernel()  # It says why it cannot run.
    structs = (sim._numba_type_, part._numba_type_) if part else (sim._numba_type_,)
    hook[0] = _address(kernel, hook.dtype.names[0], structs)
    hook[1], hook[2] = part.address if part else 0, True
    sim.hooked += [part] if part else []


@cache
def _address(kernel: Any, signature: str, structs: tuple[Any, ...]) -> int:
    result, has_part, arguments = _signature(signature)
    if len(structs) != 1 + has_part:
        raise TypeError(f"{kernel.__name__} is bound to a hook of another type: {signature}")
    kernel.compile(structs + arguments)
    compiled = kernel.overloads[structs + arguments]
    if types.unliteral(compiled.signature.return_type) != result:
        raise TypeError(f"{kernel.__name__} returns {compiled.signature.return_type}, not {result}")
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _call(_: Any, hook: Any, given: Any) -> Any:
    name = next(iter(hook.fields))
    result, has_part, wanted = _signature(name)
    kinds = [type(types.unliteral(each)) for each in given]
    if kinds != [StructType, *map(type, wanted)]:
        raise TypingError(f"a hook of the type '{name}' is called with {given}")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = builder.bitcast(values[0], context.get_value_type(types.int64).as_pointer())
        sim, *rest = (builder.extract_value(values[1], index) for index in range(len(given)))
        arguments = [sim]
        if has_part:  # Every struct is passed as a plain pointer.
            part = builder.load(builder.gep(words, [context.get_constant(types.int64, 1)]))
            arguments.append(builder.inttoptr(part, sim.type))
        casts = zip(rest, given.types[1:], wanted, strict=True)
        arguments += [context.cast(builder, *each) for each in casts]
        passed = (given[0],) * (1 + has_part) + wanted
        form = context.call_conv.get_function_type(result, passed)
        function = builder.inttoptr(builder.load(words), form.as_pointer())
        status, value = context.call_conv.call_function(
            builder, function, result, passed, arguments
        )
        if numba.config.BOUNDSCHECK:  # Otherwise kernels raise nothing.
            with builder.if_then(status.is_error):
                context.call_conv.return_status_propagate(builder, status)
        return value

    return result(hook, given), generate


call = intrinsic(_call)  # call(hook, (sim, arguments...))
