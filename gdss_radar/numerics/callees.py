"""Compiles a kernel that another kernel calls only as far as LLVM's intermediate code.

numba would optimise it with all that it calls and make machine code, and then do both again in each caller, and in each
caller's caller. Doing so once, in the kernel that Python calls, more than halves the wait at the first start.
"""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import codegen, compiler
from numba.core.typing.templates import make_concrete_template


class _IntermediateCode(codegen.JITCodeLibrary):  # type: ignore[misc]
    """It holds its own function alone. A copy of every callee in each caller would take 200 MB."""

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        order: list[Any] = []
        _add_callees_first(self, order)
        # A function that nothing calls yet would be left out, so callers come first.
        whole = self._final_module.clone()
        for library in reversed(order[:-1]):
            whole.link_in(_own_module(library), preserve=True)
        for function in whole.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = binding.Linkage.linkonce_odr
        return whole

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        # Each function that numba is shown costs it a new pass manager, even one that is only declared.
        super()._optimize_functions(SimpleNamespace(functions=[f for f in module.functions if not f.is_declaration]))


def _add_callees_first(library: Any, order: list[Any]) -> None:
    if library not in order:
        for callee in library._linking_libraries if isinstance(library, _IntermediateCode) else ():
            _add_callees_first(callee, order)
        order.append(library)


def _own_module(library: Any) -> Any:
    return library._final_module if isinstance(library, _IntermediateCode) else library._get_module_for_linking()


def link_into_callers(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Changes how other kernels call `dispatcher`, which compiles `function`. Calls from Python stay as they are."""
    context = dispatcher.targetctx

    @cache
    def compiled(kinds: tuple[Any, ...]) -> Any:
        flags = dispatcher.targetdescr.options.parse_as_flags(compiler.Flags(), dispatcher.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        library = _IntermediateCode(context.codegen(), function.__qualname__)
        result = compiler.compile_extra(dispatcher.typingctx, context, function, kinds, None, flags, {}, library)
        result.fndesc.typemap = result.fndesc.calltypes = None  # Only its own lowering needed them.
        context.insert_user_function((function, kinds), result.fndesc, [library])
        return result.signature

    def get_call_template(kinds: Any, named: Any) -> Any:
        parameters, kinds = dispatcher._compiler.fold_argument_types(kinds, named)
        # Otherwise each constant that is passed would compile the kernel afresh.
        kinds = tuple(map(types.unliteral, kinds))
        return make_concrete_template(function.__name__, function, [compiled(kinds)]), parameters, kinds, {}

    dispatcher.get_call_template = get_call_template
    dispatcher.get_overload = lambda kinds: (function, tuple(kinds))
