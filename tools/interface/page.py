"""The manual's API page, from the signatures and docstrings of all that is public."""

from __future__ import annotations

import importlib
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator

import pastore
from pastore.api.properties import Properties, Property
from pastore.query.sampling.subgraph import Subgraph

_INTRODUCTION = """\
# API

Every public name, with its docstring. [Concepts](concepts.md) explains the words. An editor shows the types.
To change this page, change a docstring and run `python -m tools.interface`.
"""
_WIDTH = 110
# Users get these from a graph, and never name them.
_RESULT_CLASSES = (Properties, Property, Subgraph)
_LIST_HEADING = re.compile(r"^(?:Args|Attributes):\n", re.MULTILINE)


def api_page(with_loaders: bool = True) -> str:
    """The page. Its last section, on the loaders, needs PyTorch Geometric."""
    members = [getattr(pastore, name) for name in pastore.__all__]
    functions = [member for member in members if inspect.isfunction(member)]
    classes = [member for member in members if inspect.isclass(member)]
    errors = [member for member in classes if issubclass(member, Exception)]
    others = [member for member in classes if member not in errors]

    page = _Page()
    page.section("Functions", functions, "pastore.")
    page.section("Classes", others, "pastore.")
    page.section("What a graph gives", list(_RESULT_CLASSES), "")
    page.section("Errors", errors, "pastore.")
    page.module("algorithms")
    page.module("entropy")
    if with_loaders:
        page.module("pyg")
    return "\n\n".join([_INTRODUCTION.strip(), *page.blocks]) + "\n"


def public_members(cls: type) -> Iterator[tuple[str, object]]:
    """The methods and properties that this package gives a class, in the order of their source."""
    seen = set()
    for base in cls.__mro__:
        if not base.__module__.startswith("pastore."):
            continue
        for name, member in vars(base).items():
            is_member = inspect.isfunction(member) or isinstance(member, property)
            if is_member and not name.startswith("_") and name not in seen:
                seen.add(name)
                yield name, member


class _Page:
    def __init__(self) -> None:
        self.blocks: list[str] = []
        self._first_user: dict[tuple[str, str], str] = {}

    def module(self, name: str) -> None:
        module = importlib.import_module(f"pastore.{name}")
        members = [getattr(module, member) for member in module.__all__]
        self.section(f"`pastore.{name}`", members, f"{name}.", inspect.getdoc(module))

    def section(
        self, title: str, members: list[Callable[..., object]], prefix: str, text: str | None = None
    ) -> None:
        self.blocks.append(f"## {title}")
        if text:
            self.blocks.append(text)
        for member in members:
            self.blocks.append(f"### `{prefix}{member.__name__}`")
            if inspect.isfunction(member) or prefix == "pyg.":
                call = member.__name__ + _parameters(member)
                wrapped = textwrap.fill(call, _WIDTH, subsequent_indent="    ")
                self.blocks.append(f"```text\n{wrapped}\n```")
            self._docstring(member.__name__, member)
            if inspect.isclass(member):
                self._members(member)

    def _members(self, cls: type) -> None:
        for name, member in public_members(cls):
            call = "" if isinstance(member, property) else _parameters(member)
            self.blocks.append(f"#### `{name}{call}`")
            self._docstring(name, member)

    def _docstring(self, owner: str, member: object) -> None:
        if not member.__doc__:
            raise ValueError(f"{owner} is public, and has no docstring")
        prose, *lists = _LIST_HEADING.split(inspect.cleandoc(member.__doc__))
        self.blocks.append(prose.strip())
        for text in lists:
            self.blocks.append(self._item_list(owner, text))

    def _item_list(self, owner: str, text: str) -> str:
        """A long meaning stands once, and later functions that share it point there."""
        lines = []
        shared: dict[str, list[str]] = {}
        for item in re.split(r"\n(?=\S)", textwrap.dedent(text).strip()):
            names, _, meaning = " ".join(item.split()).partition(": ")
            quoted = ", ".join(f"`{name}`" for name in names.split(", "))
            first_user = self._first_user.setdefault((names, meaning), owner)
            if first_user != owner and owner in pastore.__all__:
                shared.setdefault(first_user, []).append(quoted)
            else:
                lines.append(f"- {quoted}: {meaning}")
        lines += [f"- As for `{user}`: {', '.join(names)}." for user, names in shared.items()]
        return "\n".join(lines)


def _parameters(function: Callable[..., object]) -> str:
    signature = inspect.signature(function)
    bare = [
        each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
    ]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty)).replace("'", '"')
