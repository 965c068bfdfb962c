"""A compiler for helpers, which only hands their LLVM code on to the kernels that call them.

By default numba optimises each helper with all that it calls and makes machine code of it, and then does both
again within each caller. Nothing runs that first machine code.
"""

from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _NoEngine:
    """Stands in for the engine that runs machine code, where numba would register a helper."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: object) -> None:
        pass


class _LinkedLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> _NoEngine:
        return _NoEngine(self._codegen)

    def _optimize_functions(self, module: Any) -> None:
        """Each function by itself is quick to do, and leaves far less to copy into each caller."""
        module.data_layout = self._codegen._data_layout
        for function in (each for each in module.functions if not each.is_declaration):
            passes, builder = self._codegen._function_pass_manager()
            passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class HelperCompiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkedLibrary(self.state.targetctx.codegen(), "helper")


def share_among_constants(compiled: Any) -> Any:
    """numba would compile a helper anew for each whole number that a caller spells out as an argument."""
    template = compiled.get_call_template

    def for_any_constant(arguments: Any, keywords: Any) -> Any:
        kinds = [each.literal_type if isinstance(each, types.IntegerLiteral) else each for each in arguments]
        return template(kinds, keywords)

    compiled.get_call_template = for_any_constant
    return compiled
