"""Imports point one way. Those inside functions and those for type checking count too."""

import ast
import graphlib
from pathlib import Path

import pastore

# A module may import from its own layer and from earlier ones. Private modules at the top are the first.
LAYERS = [
    *("errors", "native", "succinct", "storage", "external", "columns", "labels", "properties", "edges"),
    *("store", "query", "inputs", "interop", "outputs", "builder", "integrity", "api"),
    *("entropy", "algorithms", "pyg", "graph", "sampling", "", "warming", "cli", "__main__"),
]
PACKAGE = Path(pastore.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix("__init__").rstrip("."): path
    for path in PACKAGE.rglob("*.py")
}
TREES = {module: ast.parse(path.read_text()) for module, path in MODULES.items()}


def is_ours(name):
    return name.partition(".")[0] == "pastore"


def inside(name):
    return name.partition(".")[2]


def imports(module):
    """Pairs of a module of the package and a name taken from it, which is empty if it is taken whole."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from ((inside(alias.name), "") for alias in node.names if is_ours(alias.name))
        elif isinstance(node, ast.ImportFrom) and is_ours(node.module):
            for alias in node.names:
                inner = inside(f"{node.module}.{alias.name}")
                yield (inner, "") if inner in MODULES else (inside(node.module), alias.name)


def layer(module):
    top = module.partition(".")[0]
    is_private = top.startswith("_") and top != "__main__"
    return 0 if is_private else LAYERS.index(top)


def test_no_module_imports_from_a_later_layer():
    assert [(user, used) for user in MODULES for used, _ in imports(user) if layer(used) > layer(user)] == []


def test_there_is_no_cycle():
    uses = {module: {used for used, _ in imports(module)} for module in MODULES}
    assert set(graphlib.TopologicalSorter(uses).static_order()) == set(MODULES)


def test_no_module_imports_a_private_name():
    assert [(user, name) for user in MODULES for _, name in imports(user) if name.startswith("_")] == []


def test_imports_have_the_form_that_the_kernel_cache_follows():
    """The cache finds what a kernel depends on by the lines that start with `from pastore`."""
    other_forms = []
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            is_relative = isinstance(node, ast.ImportFrom) and node.level
            is_dotted = isinstance(node, ast.Import) and any(
                a.name.startswith("pastore.") for a in node.names
            )
            if is_relative or is_dotted:
                other_forms.append((module, node.lineno))
    assert other_forms == []
