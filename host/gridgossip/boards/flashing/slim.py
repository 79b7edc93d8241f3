"""Take out of the firmware's source, before it is compiled, what would only cost a board heap.

A board keeps all its bytecode on the heap, and every name that the code mentions: names alone are
a quarter of the agent. So what no board runs is blanked, and the names that matter only within a
module become `_0`, `_1` and so on, which all modules share. No line moves, so a traceback still
points into the files as they are written.
"""

import ast
import builtins
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache

_WORD = re.compile(r"\w+")
_WORTH_RENAMING = re.compile(r"(?!__)\w{3}")  # a shorter word may be the prefix of a string


def slim(sources: Mapping[str, str], callers: str) -> dict[str, str]:
    """The modules, to the same effect for each other and for `callers`, which is more source."""
    trees = {path: ast.parse(text) for path, text in sources.items()}
    everything = ast.Module([node for tree in trees.values() for node in tree.body], [])
    kept = {*dir(builtins), "self", *_WORD.findall(callers), *_crossing(everything)}
    kept |= set(_attributes(everything)) - set(_members(everything))  # of a built-in base
    trimmed = {path: _trim(sources[path], tree, kept) for path, tree in trees.items()}
    trees = {path: ast.parse(text) for path, text in trimmed.items()}
    # The text is changed word by word, and that must not reach into a string.
    kept.update(word for tree in trees.values() for word in _quoted(tree))

    @cache
    def short_names(path: str) -> dict[str, str]:
        """An heir goes on from its base's, since the two share their objects."""
        names: dict[str, str] = {}
        for base in _bases(path, trees):
            if names and short_names(base):
                raise ValueError(f"{path} may inherit private names from one module only")
            names |= short_names(base)
        own = {name for name in _stored(trees[path]) if _WORTH_RENAMING.match(name)}
        fresh = sorted(own - kept - names.keys())
        return names | {name: f"_{number}" for number, name in enumerate(fresh, len(names))}

    return {path: _rename(text, short_names(path)) for path, text in trimmed.items()}


def _trim(text: str, tree: ast.Module, kept: set[str]) -> str:
    """Blank what is there for type checkers or for the host, and mark constants as `const`."""
    lines, constants = text.split("\n"), {}
    variables = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    stores = Counter(node.id for node in variables if isinstance(node.ctx, ast.Store))
    quoted = set(_quoted(tree))

    def replace(node: ast.stmt, line: str) -> None:
        first, end = node.lineno - 1, node.end_lineno or 0
        lines[first:end] = [" " * node.col_offset + line] + [""] * (end - first - 1)

    def first_use(name: str) -> int:
        return min((node.lineno for node in variables if node.id == name), default=0)

    for node in tree.body:
        match node:
            case ast.Assign([ast.Name("TYPE_CHECKING")]) | ast.If(ast.Name("TYPE_CHECKING"), _, []):
                replace(node, "")
            case ast.FunctionDef(name, decorator_list=[]) if not (name in kept or first_use(name)):
                replace(node, "")
            # From there on, MicroPython puts the value in place of the name, and keeps no global.
            case ast.Assign([ast.Name(name)], ast.Constant(int(value))) if name.isupper():
                is_fixed = stores[name] == 1 and first_use(name) == node.lineno
                if is_fixed and name not in kept and name not in quoted:
                    replace(node, f"{name} = const({value})")
                    constants[name] = f"__{name}"
            case ast.ClassDef():
                for method in filter(_is_abstract, node.body):
                    replace(method, "pass")
    return _rename("\n".join(lines), constants)


def _is_abstract(node: ast.stmt) -> bool:
    match node:
        case ast.FunctionDef(body=[*start, ast.Raise(ast.Name("NotImplementedError"))]):
            documentation = [ast.Expr] if ast.get_docstring(node) else []
            return list(map(type, start)) == documentation and not node.decorator_list
    return False


def _rename(text: str, names: Mapping[str, str]) -> str:
    return _WORD.sub(lambda word: names.get(word[0], word[0]), text)


def _bases(path: str, trees: Mapping[str, ast.Module]) -> list[str]:
    """The other modules that define a class from which one of this module's inherits."""
    wanted = {
        ast.unparse(base).rpartition(".")[2]
        for heir in _classes(trees[path])
        for base in heir.bases
    }
    wanted -= {each.name for each in _classes(trees[path])}
    return [other for other, tree in trees.items() if wanted & {c.name for c in _classes(tree)}]


def _classes(tree: ast.Module) -> list[ast.ClassDef]:
    return [node for node in tree.body if isinstance(node, ast.ClassDef)]


def _stored(tree: ast.Module) -> Iterator[str]:
    """A module's names that a board has to keep. Those of local variables it does not."""
    yield from _attributes(tree)
    yield from _members(tree)
    yield from _assigned(tree.body)
    yield from (node.arg for node in ast.walk(tree) if isinstance(node, ast.arg))


def _members(tree: ast.Module) -> Iterator[str]:
    """The functions, and what the classes give their objects."""
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name) | ast.Attribute(ast.Name("self"), name, ast.Store()):
                yield name
            case ast.ClassDef():
                yield from _assigned(node.body)


def _assigned(body: list[ast.stmt]) -> Iterator[str]:
    for statement in body:
        if isinstance(statement, ast.Assign | ast.AnnAssign):
            for node in ast.walk(statement):
                if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                    yield node.id


def _attributes(tree: ast.Module) -> Iterator[str]:
    """Those of `self`."""
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(ast.Name("self"), name):
                yield name


def _crossing(tree: ast.Module) -> Iterator[str]:
    """The names by which one module may reach into another, or into MicroPython's own."""
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(ast.Name("self")):
                pass
            case (
                ast.Attribute(_, name)
                | ast.keyword(str(name))
                | ast.alias(name)
                | ast.ImportFrom(str(name))
            ):
                yield from name.split(".")
            case ast.Constant(str(name)) if name.isidentifier():  # perhaps for `getattr`
                yield name


def _quoted(tree: ast.Module) -> Iterator[str]:
    """The words in its strings and bytes, but for those that the compiler ignores."""
    ignored = set()
    for node in ast.walk(tree):
        match node:
            case (
                ast.Expr(note)
                | ast.arg(annotation=note)
                | ast.AnnAssign(annotation=note)
                | ast.FunctionDef(returns=note)
            ):
                ignored.add(note)
            case ast.Constant(value) if node not in ignored:
                yield from _WORD.findall(f"{value!s} {value!r}")
