"""Take out of the firmware's source, before it is compiled, what would only cost a board heap.

A board keeps all its bytecode on the heap, and every name that the code mentions: names alone are
a quarter of the agent. No line moves, so a traceback still points into the files as written.
"""

import ast
import builtins
import re
from collections import Counter
from collections.abc import Iterator, Mapping

_WORD = re.compile(r"\w+")
_PRIVATE = re.compile(r"_[a-z]\w*|_?[A-Z][A-Z0-9_]+")  # or a constant


def slim(sources: Mapping[str, str], callers: str) -> dict[str, str]:
    """The modules, to the same effect for each other and for `callers`, which is more source."""
    trees = {path: ast.parse(text) for path, text in sources.items()}
    everyone = [*trees.values(), ast.parse(callers)]
    users = Counter(name for tree in everyone for name in set(_mentioned(tree)))
    bases = {path: set(_base_classes(tree)) for path, tree in trees.items()}
    # Only a keyword needs a parameter's name, but one that is also some other name costs nothing.
    taken = {*dir(builtins), "self", *_WORD.findall(callers)}
    taken.update(name for tree in trees.values() for name in _other_than_variables(tree))
    slimmed = {}
    for path, tree in trees.items():
        own = {name for name in _bound(tree) if users[name] == 1} - set(_foreign(tree))
        text, compiled_in = _trim(sources[path], tree, own)
        names = {name: f"_const_{name}" for name in compiled_in}
        # Every module takes the same few names, so a base class would clash with its heirs.
        classes = {node.name for node in tree.body if isinstance(node, ast.ClassDef)}
        if not any(classes & bases[other] for other in trees if other != path):
            private = set(filter(_PRIVATE.fullmatch, own - compiled_in))
            private |= {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)} - taken
            names |= {name: f"_{number}" for number, name in enumerate(sorted(private))}
        slimmed[path] = _rename(text, names)
    return slimmed


def _trim(text: str, tree: ast.Module, own: set[str]) -> tuple[str, set[str]]:
    """The text without what no board runs, and the constants now marked `const`."""
    lines, compiled_in = text.split("\n"), set()
    times_bound, mentions = Counter(_bound(tree)), Counter(_mentioned(tree))
    earlier: set[str] = set()

    def replace(node: ast.stmt, line: str) -> None:
        first, end = node.lineno - 1, node.end_lineno or 0
        lines[first:end] = [" " * node.col_offset + line] + [""] * (end - first - 1)

    for node in tree.body:
        match node:
            case ast.Assign([ast.Name("TYPE_CHECKING")]) | ast.If(ast.Name("TYPE_CHECKING"), _, []):
                replace(node, "")
            case ast.FunctionDef(name, decorator_list=[]) if name in own and mentions[name] == 1:
                replace(node, "")
            # From there on, MicroPython puts the value in place of the name, and keeps no global.
            case ast.Assign([ast.Name(name)], ast.Constant(int(value))):
                if name in own and times_bound[name] == 1 and name not in earlier:
                    replace(node, f"{name} = const({value})")
                    compiled_in.add(name)
            case ast.ClassDef():
                for method in filter(_is_abstract, node.body):
                    replace(method, "pass")
        earlier.update(_mentioned(node))
    return "\n".join(lines), compiled_in


def _is_abstract(node: ast.stmt) -> bool:
    match node:
        case ast.FunctionDef(body=[*start, ast.Raise(ast.Name("NotImplementedError"))]):
            is_documentation = [ast.Expr] if ast.get_docstring(node) else []
            return list(map(type, start)) == is_documentation and not node.decorator_list
    return False


def _rename(text: str, names: Mapping[str, str]) -> str:
    return _WORD.sub(lambda word: names.get(word[0], word[0]), text)


def _base_classes(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef):
            for base in node.bases:
                yield from _mentioned(base)


def _bound(tree: ast.Module) -> Iterator[str]:
    """The names that a module defines: its variables, its functions and attributes of `self`."""
    for node in ast.walk(tree):
        match node:
            case (
                ast.FunctionDef(name)
                | ast.Name(name, ast.Store())
                | ast.Attribute(ast.Name("self"), name, ast.Store())
            ):
                yield name


def _foreign(tree: ast.Module) -> Iterator[str]:
    """The words that may mean something else there than a name of its own."""
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(ast.Name("self")):
                pass
            case ast.Attribute(_, name) | ast.alias(name) | ast.keyword(str(name)):
                yield name
    yield from _quoted(tree)


def _other_than_variables(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name) | ast.Attribute(_, name) | ast.ImportFrom(str(name)):
                yield from name.split(".")
    yield from _foreign(tree)


def _mentioned(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name) | ast.Name(name) | ast.Attribute(_, name) | ast.alias(name):
                yield name
    yield from _quoted(tree)


def _quoted(tree: ast.AST) -> Iterator[str]:
    """The words in its strings and bytes, which may be for `getattr` or for a reader."""
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and node not in docstrings:
            yield from _WORD.findall(f"{node.value} {node.value!r}")
