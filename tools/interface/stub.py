"""The package's type stub.

Editors and type checkers run no code. So they can see neither the names that the package loads on first use,
nor the keywords that `with_keywords` adds to a function, unless a stub spells them out.
"""

from __future__ import annotations

import ast
import builtins
import inspect
import json
import subprocess
import sys
import textwrap
from collections.abc import Callable, Iterator
from inspect import Parameter
from pathlib import Path

import pastore
from pastore import _types

_HEADER = "# Written by `python -m tools.interface`. Change the options or the functions, and run that again."
_OTHER_HOMES = {
    "Client": "distributed",
    "Iterable": "collections.abc",
    "Sequence": "collections.abc",
    "Mapping": "collections.abc",
}


def type_stub() -> str:
    imports = set()
    definitions = []
    for name in pastore.__all__:
        member = getattr(pastore, name)
        if inspect.ismodule(member):
            imports.add(f"from pastore import {name} as {name}")
        elif "__signature__" in vars(member):
            definitions.append(_definition(member))
            imports.update(_type_imports(member))
        else:
            imports.add(f"from {member.__module__} import {name} as {name}")
    parts = [
        _HEADER,
        f'"""{pastore.__doc__}"""',
        *sorted(imports),
        "__version__: str",
        f"__all__ = {pastore.__all__}",
        *definitions,
    ]
    in_order = _ruff("\n".join(parts), "check", "--select=I", "--fix-only")
    return _ruff(in_order, "format")


def _definition(function: Callable[..., object]) -> str:
    signature = inspect.signature(function)
    parameters = []
    for parameter in signature.parameters.values():
        if parameter.kind is Parameter.KEYWORD_ONLY and "*" not in parameters:
            parameters.append("*")
        parameters.append(f"{parameter.name}: {parameter.annotation}{_default(parameter.default)}")
    docstring = textwrap.indent(f'"""{function.__doc__}\n"""', "    ")
    return f"def {function.__name__}({', '.join(parameters)}) -> {signature.return_annotation}:\n{docstring}"


def _default(value: object) -> str:
    if value is Parameter.empty:
        return ""
    return f" = {json.dumps(value) if isinstance(value, str) else value}"


def _type_imports(function: Callable[..., object]) -> Iterator[str]:
    for annotation in function.__annotations__.values():
        names = (node.id for node in ast.walk(ast.parse(annotation)) if isinstance(node, ast.Name))
        for name in names:
            if name in _OTHER_HOMES:
                yield f"from {_OTHER_HOMES[name]} import {name}"
            elif hasattr(_types, name):
                yield f"from pastore._types import {name}"
            elif not hasattr(builtins, name) and name not in pastore.__all__:
                raise ValueError(f"the stub does not know where the type {name} comes from")


def _ruff(code: str, *command: str) -> str:
    stub = Path(pastore.__file__).with_suffix(".pyi")
    arguments = [sys.executable, "-m", "ruff", *command, "--quiet", f"--stdin-filename={stub}", "-"]
    return subprocess.check_output(arguments, input=code, text=True)
