"""Calling compiled code by its address. Exceptions still propagate, which they do not from a cfunc.

A problem reaches the loop so, which lets one cached loop serve every problem. And Python re-enters the loop so,
for each evaluation of a Python function, because converting its 80 arrays each time would take 7 microseconds.
"""

import functools
import zlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from .jit import INLINE, JIT, Array, Function, kernel

_PROBLEM_KERNEL = types.void(types.uint64[::1], types.int64[::1], types.float64[::1], types.float64[::1])
_UNCOMPILED: dict[int, Function] = {}


@functools.cache  # which also keeps the function, and so its address, alive
def address_of(function: Any) -> int:
    """Compile `function(string, integers, reals, out)`, and return the address that `call_address` takes."""
    if not JIT:
        _UNCOMPILED[id(function)] = function
        return id(function)
    if _PROBLEM_KERNEL.args not in function.overloads:
        function.compile(_PROBLEM_KERNEL)
    return _address(function.overloads[_PROBLEM_KERNEL.args])


def _address(compiled: Any) -> int:
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _emit_call(context: Any, builder: Any, address: Any, signature: Any, values: Any) -> Any:
    convention, returns, arguments = context.call_conv, signature.return_type, signature.args
    pointer = builder.inttoptr(address, convention.get_function_type(returns, arguments).as_pointer())
    status, result = convention.call_function(builder, pointer, returns, arguments, values)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def call_address(address: int, string: Array, integers: Array, reals: Array, out: Array) -> None:
    _UNCOMPILED[address](string, integers, reals, out)


@intrinsic
def _call_pointer(typing: Any, address: Any, string: Any, integers: Any, reals: Any, out: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _emit_call(context, builder, values[0], _PROBLEM_KERNEL, values[1:])
        return context.get_dummy_value()

    return types.void(types.int64, *_PROBLEM_KERNEL.args), emit


@overload(call_address, strict=False, jit_options=INLINE)
def _call_address(address: Any, string: Any, integers: Any, reals: Any, out: Any) -> Any:
    return lambda address, string, integers, reals, out: _call_pointer(address, string, integers, reals, out)  # type: ignore[call-arg]


_FROZEN_WORDS = 4096


def _frozen_pointer(context: Any, builder: Any, room: Any, kind: Any) -> Any:
    data = context.make_array(types.uint64[::1])(context, builder, room).data
    assert context.get_abi_sizeof(context.get_value_type(kind)) <= 8 * _FROZEN_WORDS
    return builder.bitcast(data, context.get_value_type(kind).as_pointer())


@intrinsic
def _store(typing: Any, room: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], _frozen_pointer(context, builder, values[0], arguments))
        return context.get_dummy_value()

    return types.void(room, arguments), emit


@intrinsic
def _call_with_stored(typing: Any, address: Any, room: Any, kind: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = builder.load(_frozen_pointer(context, builder, values[1], kind.instance_type))
        return _emit_call(
            context, builder, values[0], types.int64(*kind.instance_type), cgutils.unpack_tuple(builder, stored)
        )

    return types.int64(address, room, kind), emit


def _freeze(room: Array, arguments: Any) -> None:
    _store(room, arguments)  # type: ignore[call-arg]


def _call_frozen(address: int, room: Array, kind: Any) -> Any:
    return _call_with_stored(address, room, kind)  # type: ignore[call-arg]


def _record_names(value: tuple[Any, ...]) -> str:
    return type(value).__qualname__ + "".join(_record_names(part) for part in value if isinstance(part, tuple))


def bind(function: Any, *arguments: Any, often: bool = False) -> Callable[[], Any]:
    """Compile a function for fixed arguments. `often`, if it returns an int, makes calls cheap at some cost now."""
    tag = f"{zlib.crc32(_record_names(arguments).encode()):08x}"
    function = kernel(function, tag)
    if not JIT:
        function = np.errstate(over="ignore", invalid="ignore")(function)
    if not JIT or not often:
        return functools.partial(function, *arguments)
    kind, room = numba.typeof(arguments), np.zeros(_FROZEN_WORDS, np.uint64)
    function.compile(tuple(kind))
    compiled = function.overloads[tuple(kind)]
    assert compiled.signature.return_type == types.int64
    kernel(_freeze, tag)(room, arguments)
    entry = kernel(_call_frozen, tag).compile((types.int64, numba.typeof(room), types.TypeRef(kind)))
    call = functools.partial(entry, _address(compiled), room, kind)
    call.arguments = arguments  # type: ignore[attr-defined]  # `room` points into their memory
    return call
