"""Our changes to numba's compiler and cache. A numba that lacks these inner parts is refused here."""

import contextlib
import copy
import pickle
import warnings
import zlib
from typing import Any

import numba

try:
    from llvmlite import binding as llvm
    from numba._dispatcher import compute_fingerprint
    from numba.core import cgutils, types  # noqa: F401, the other modules here need them
    from numba.core.caching import FunctionCache
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    _NEEDED = (
        JITCodeLibrary._optimize_final_module,
        JITCodeLibrary._finalize_final_module,
        llvm.ModulePassManager.add_sroa_pass,
    )
except (ImportError, AttributeError):
    raise ImportError(f"moeadgm cannot use numba {numba.__version__}. Run: pip install 'numba<0.69'") from None

JIT = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]


def _pass_builder(codegen: Any) -> Any:
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization = True
    options.slp_vectorization = False  # it slows the random numbers
    options.loop_interleaving = options.loop_unrolling = False  # our loops are short
    return llvm.create_pass_builder(codegen._tm, options)


class _PartLibrary(JITCodeLibrary):
    """numba optimises and emits each function, then again within each caller. A part waits for its whole kernel."""

    def _optimize_functions(self, module: Any) -> None:
        """Only what shrinks the code at little cost."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        for add in (passes.add_sroa_pass, passes.add_instruction_combine_pass, passes.add_simplify_cfg_pass):
            add()
        passes.run(module, _pass_builder(self._codegen))

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """With no machine code, there is no place in which to note the function's Python environment."""
        without: Any = copy.copy(self._codegen)
        without.set_env = lambda name, environment: None
        return without


class _WholeLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":  # a part; once it is private, its unused arguments can go
                function.linkage = "internal"
        builder = _pass_builder(self._codegen)
        builder.getModulePassManager().run(self._final_module, builder)


class Whole(Compiler):
    LIBRARY: Any = _WholeLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.LIBRARY(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class Part(Whole):
    LIBRARY = _PartLibrary


class ForgivingCache(FunctionCache):
    """A damaged file counts as missing, as does one that names classes which have moved. Writing may fail too."""

    @classmethod
    def attach(cls, dispatcher: Any) -> None:
        with contextlib.suppress(RuntimeError):  # there is no writable folder for a cache
            dispatcher._cache = cls(dispatcher.py_func)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except (EOFError, pickle.UnpicklingError, OSError, AttributeError, ImportError):
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            warnings.warn(f"Compiled code cannot be kept ({error.strerror}), so it is compiled anew.", stacklevel=1)


_KINDS: dict[bytes, tuple[Any, str]] = {}


def kind_of(value: Any) -> tuple[Any, str]:
    """numba's type of a value, and a short name for it. Working it out anew would take a millisecond."""
    if (key := compute_fingerprint(value)) not in _KINDS:
        kind = numba.typeof(value)
        _KINDS[key] = kind, f"{zlib.crc32(str(kind).encode()):08x}"
    return _KINDS[key]


def is_compiled(dispatcher: Any, signature: tuple[Any, ...]) -> bool:
    """Whether this version is in memory or on disk. It is loaded if so."""
    found = signature not in dispatcher.overloads and dispatcher._cache.load_overload(signature, dispatcher.targetctx)
    if found:
        dispatcher.targetctx.insert_user_function(found.entry_point, found.fndesc, [found.library])
        dispatcher.add_overload(found)
    return signature in dispatcher.overloads
