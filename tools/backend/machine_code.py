"""Write the kernels' object files for one level of processor, and the C that lists them.

It runs as a process of its own for each level, since Numba's settings choose the level as it is imported.
The arguments are the folder to write to, and the level's number in the extension.
"""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path

import llvmlite.binding as llvm
from numba.core.compiler import CompileResult
from wrappers import Variant, wrapper

from pastore import _sources
from pastore.native import cache, extension
from pastore.native.cpu import LEVEL
from pastore.native.levels import x86_examples
from pastore.warming import warm
from pastore.warming.worker import all_kernels


def _symbol(level: int, kernel: str, variant: int = 0) -> str:
    return f"level_{level}_{kernel.replace('.', '__')}_{variant}"


def _object_code(compiled: CompileResult, symbol: str, level: int, machine: llvm.TargetMachine) -> bytes:
    """Numba's own object code has absolute addresses, and a wrapper that needs Numba. This has neither."""
    module = compiled.library._get_module_for_linking().clone()
    for value in [*module.functions, *module.global_variables]:
        if value.name == compiled.fndesc.llvm_func_name:
            value.name = symbol
            value.linkage = "external"
            value.visibility = "hidden"
        elif not value.is_declaration:
            value.linkage = "internal"
        elif linked := re.fullmatch(r"<(pastore\..*)>", value.name):
            value.name = _symbol(level, linked[1])
            value.visibility = "hidden"
        elif value.name.startswith("pastore."):
            value.name = value.name.replace(".", "_")
            value.visibility = "hidden"
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    if any(value.name.startswith("numba.dynamic.globals") for value in module.global_variables):
        raise ValueError(f"{symbol} holds an address of the process that compiled it")
    return machine.emit_object(module)


def main(folder: Path, level: int) -> None:
    warm()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(LEVEL.cpu, LEVEL.features, opt=3, reloc="pic", codemodel="small")
    kernels = sorted(all_kernels(), key=lambda kernel: kernel.name)
    symbols: list[str] = []
    wrappers = []
    methods = []
    routines = []
    for number, kernel in enumerate(kernels):
        dispatcher = kernel.dispatcher
        variants = []
        for parameters in dispatcher.declared:
            dispatcher.compile(parameters)
            compiled = dispatcher.overloads[parameters]
            symbol = _symbol(level, kernel.name, len(variants))
            (folder / f"{symbol}.o").write_bytes(_object_code(compiled, symbol, level, machine))
            variants.append(Variant(len(symbols), compiled.signature))
            symbols.append(symbol)
        if kernel.is_linked:
            routines.append(f'{{"{kernel.name}", {variants[0].slot}}},')
        else:
            wrappers.append(
                wrapper(f"call_{number}", kernel.name, variants, dispatcher.targetoptions["nogil"])
            )
            methods.append(f'{{"{kernel.name}", (PyCFunction)(Code)call_{number}, METH_FASTCALL}},')
    modules = {kernel.py_func.__module__ for kernel in kernels}
    sources = _sources.files_with_imports(*modules, cache.COMPILER_MODULE)
    shared = [
        f"static const char SOURCES[] = {json.dumps(' '.join(sources))};",
        f'static const char DIGEST[] = "{extension.digest(sources)}";',
        f"static Code chosen[{len(symbols)}];",
        *wrappers,
        *("static PyMethodDef KERNELS[] = {", *methods, "{NULL}};"),
        *("static const Routine ROUTINES[] = {", *routines, "};"),
    ]
    _, features = x86_examples()[LEVEL.name]
    needed = "".join(f'"{feature},", ' for feature in features.split(","))
    own = [
        f"static const char *const FEATURES_{level}[] = {{{needed}NULL}};",
        *(f"void {symbol}(void);" for symbol in symbols),
        f"static const Code CODE_{level}[] = {{{', '.join(symbols)}}};",
        f'#define LEVEL_{level} {{"{LEVEL.name}", CODE_{level}, FEATURES_{level}}}',
    ]
    (folder / "wrappers.h").write_text("\n".join([*shared, ""]))
    (folder / f"level_{level}.h").write_text("\n".join([*own, ""]))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
