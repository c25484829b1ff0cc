"""How numba compiles our functions.

Left alone, numba optimises each function together with all that it calls and turns the whole into machine
code, so the work is repeated at every level of calls. Here that is left to the one function that Python calls.
This overrides private methods of numba's libraries. Should they go, compiling is slower and still right.
"""

from typing import Any

from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Aligned(JITCodeLibrary):
    def add_ir_module(self, module: ir.Module) -> None:
        # Otherwise the vectors that do not fit in registers straddle cache lines, and some straddle pages.
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.alignstack = 64
                function.attributes.add("noredzone")  # llvmlite writes no attributes unless it has one by name
        super().add_ir_module(module)


class _Unassembled(_Aligned):
    """Code that is linked into its callers, and never run by itself."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _Unoptimised(_Unassembled):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self.codegen.target_data)

    def _optimize_final_module(self) -> None:
        pass


class Outer(Compiler):
    """For a C function."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Aligned(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class Inner(Compiler):
    """For a function that only compiled code calls."""

    def compile_extra(self, function: Any) -> Any:
        if {"print", "objmode"} & set(function.__code__.co_names):  # these need what numba sets up with machine code
            return super().compile_extra(function)
        state, context = self.state, self.state.targetctx
        # numba drops the reference counts of arrays best when it optimises level by level.
        counted = any(context.data_model_manager[kind].contains_nrt_meminfo() for kind in state.args)
        state.library = (_Unassembled if counted else _Unoptimised)(context.codegen(), function.__qualname__)
        state.flags.no_compile = True
        result = super().compile_extra(function)
        # numba wants a built-in of its own for each entry point. This one raises a KeyError that explains itself.
        refuse = f"{{only compiled code can call {function.__name__}}}".format
        context.insert_user_function(refuse, result.fndesc, [result.library])
        return result._replace(entry_point=refuse)
