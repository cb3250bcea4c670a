"""Calling compiled code by its address. Exceptions still propagate, which they do not from a cfunc.

A problem reaches the loop so, which lets one cached loop serve every problem. And Python re-enters the loop so,
for each evaluation of a Python function, because converting its 80 arrays each time would take 7 microseconds.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from .compiler import JIT, is_compiled, kind_of
from .jit import INLINE, Array, Function, kernel

_PROBLEM_KERNEL = types.void(types.uint64[::1], types.int64[::1], types.float64[::1], types.float64[::1])
_BY_ADDRESS: dict[int, Function] = {}  # for a loop that runs uncompiled


@functools.cache  # which also keeps the function, and so its address, alive
def address_of(function: Any) -> int:
    """Compile `function(string, integers, reals, out)`, and return the address that `call_address` takes."""
    if JIT and _PROBLEM_KERNEL.args not in function.overloads:
        function.compile(_PROBLEM_KERNEL)
    address = _address(function.overloads[_PROBLEM_KERNEL.args]) if JIT else id(function)
    _BY_ADDRESS[address] = function
    return address


def _address(compiled: Any) -> int:
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _emit_call(context: Any, builder: Any, address: Any, signature: Any, values: Any) -> Any:
    convention = context.call_conv
    returns = signature.return_type
    arguments = signature.args
    pointer = builder.inttoptr(address, convention.get_function_type(returns, arguments).as_pointer())
    status, result = convention.call_function(builder, pointer, returns, arguments, values)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def call_address(address: int, string: Array, integers: Array, reals: Array, out: Array) -> None:
    _BY_ADDRESS[address](string, integers, reals, out)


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
_ROOM = types.uint64[::1]
_ENTRIES: dict[Any, tuple[Any, Any, int]] = {}


def _frozen_pointer(context: Any, builder: Any, room: Any, kind: Any) -> Any:
    data = context.make_array(_ROOM)(context, builder, room).data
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


def freeze(function: Any, arguments: tuple[Any, ...]) -> Callable[[], int] | None:
    """A cheap call of a kernel that returns an int, if it has been compiled. The caller keeps the arguments alive."""
    kind, tag = kind_of(arguments)
    room = np.zeros(_FROZEN_WORDS, np.uint64)
    if function not in _ENTRIES:
        if not JIT or not is_compiled(function, kind.types):
            return None
        assert function.overloads[kind.types].signature.return_type == types.int64
        call = kernel(_call_frozen, tag).compile((types.int64, _ROOM, types.TypeRef(kind)))
        _ENTRIES[function] = kernel(_freeze, tag).compile((_ROOM, kind)), call, _address(function.overloads[kind.types])
    store, call, address = _ENTRIES[function]
    store(room, arguments)
    return functools.partial(call, address, room, kind)
