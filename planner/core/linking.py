"""Compiling a kernel and all that it calls as one unit.

numba treats every function as if Python might call it: it wraps it twice, optimises it and makes machine code, and then
does all that again inside each caller. Here a function that a kernel calls is only translated, and linked into it.
"""

import gc
from functools import cached_property
from typing import Any

import numba
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _Unit(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module repeat these."""


class _Part(_Unit):
    def _optimize_final_module(self) -> None:
        """The kernel that it is linked into does this."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _UnitCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = _Unit(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        state.flags.no_cfunc_wrapper = True
        was_collecting = gc.isenabled()
        gc.disable()  # The compiler makes millions of objects, and little garbage.
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class _PartCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = _Part(state.targetctx.codegen(), function.__qualname__)
        state.flags.no_compile = state.flags.no_cpython_wrapper = state.flags.no_cfunc_wrapper = True
        compiled = super().compile_extra(function)
        # With no machine code there is no entry point, but numba looks a callee up by that.
        key = object()
        state.targetctx.insert_user_function(key, compiled.fndesc, [compiled.library])
        return compiled._replace(entry_point=key)


class _Callee(CPUDispatcher):
    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Without this, each constant that is passed would get its own copy of the function."""
        return super().get_call_template([types.unliteral(each) for each in args], kws)


class _Kernel(CPUDispatcher):
    @property
    def _numba_type_(self) -> Any:
        """What other kernels see."""
        return types.Dispatcher(self._callee)

    @cached_property
    def _callee(self) -> _Callee:
        return _Callee(self.py_func, {}, self.targetoptions, _PartCompiler)


def dispatcher_for(function: Any, **options: Any) -> Any:
    """As `numba.njit(**options)(function)`, which is what it is for versions of numba that this was not tried with."""
    if numba.version_info.short != (0, 68) or numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return numba.njit(**options)(function)
    return _Kernel(function, {}, {**options, "nopython": True, "boundscheck": None}, _UnitCompiler)
