"""A shorter way through Numba's compiler, which gives kernels the same optimisation.

Numba optimises each function and turns it into machine code, and does so again in every caller. A
helper never runs by itself, so here it stays as it was written until a kernel takes it in.
"""

from typing import Any

from z4core.runtime.numba_internals import Compiler, JITCodeLibrary, can_shorten_pipeline

# For features that no kernel uses.
_IDLE_PASSES = {
    "dump_parfor_diagnostics",
    "find_literally",
    "inline_closure_likes",
    "inline_inlinables",
    "literal_unroll",
    "make_function_op_code_to_jit_function",
    "nopython_rewrites",
    "with_lifting",
}


class _KernelCode(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module include these."""
        module.data_layout = self._codegen._data_layout


class _WithoutMachineCode:
    """Stands for the code generator, which has no address for a helper's environment."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return (lambda *_: None) if name == "set_env" else getattr(self._codegen, name)


class _HelperCode(_KernelCode):
    @property
    def codegen(self) -> Any:
        return _WithoutMachineCode(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Pipeline(Compiler):
    def define_pipelines(self) -> Any:
        state, managers = self.state, super().define_pipelines()
        kind = _HelperCode if state.flags.no_cpython_wrapper else _KernelCode
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        for manager in managers:
            manager.passes[:] = [x for x in manager.passes if x[0].name() not in _IDLE_PASSES]
        return managers


PIPELINE_OPTIONS = {"pipeline_class": _Pipeline} if can_shorten_pipeline() else {}
