"""Imports run one way, and every message names an option in the one way."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import bt_polars as bt
from bt_polars._intake.call.options import FitOptions

PACKAGE = Path(bt.__file__).parent
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in sorted(PACKAGE.rglob("*.py"))
}

# Each layer, and the layers that it may import. Whatever is not listed stands above them all.
BASE = {"_errors", "_limits", "_progress", "_spelling", "_version"}
MAY_IMPORT = {
    **dict.fromkeys(BASE, BASE),
    "_engine": BASE,
    "_intake": BASE | {"_engine"},
    "_files": BASE | {"_intake"},
    "_plot": BASE | {"_files"},
    "_results": BASE | {"_engine", "_intake", "_files", "_plot"},
    "_files.saved": BASE | {"_intake", "_files", "_results"},
}


def layer(module):
    return module if module in MAY_IMPORT else module.partition(".")[0]


def imported(tree):
    """Every module named, including those imported inside a function or only for types."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner.removeprefix("bt_polars.") in TREES else node.module


def ours(module):
    names = (name for name in imported(TREES[module]) if name.split(".")[0] == "bt_polars")
    return {name.partition(".")[2] or "__init__" for name in names}


def test_a_layer_imports_only_those_below_it():
    wrong = [
        f"{module} imports {other}"
        for module in TREES
        for other in sorted(ours(module))
        if layer(module) in MAY_IMPORT
        and layer(other) not in {layer(module), *MAY_IMPORT[layer(module)]}
    ]
    assert not wrong


def within(module, *packages):
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


@pytest.mark.parametrize(
    ("package", "strangers"),
    [
        ("_cli", ["_engine", "_intake", "_results"]),
        ("_results.fit", ["_results.track"]),
        ("_results.track", ["_results.fit"]),
        ("_results.shared", ["_results.fit", "_results.track"]),
    ],
)
def test_a_package_keeps_clear_of_others(package, strangers):
    imports = [(m, other) for m in TREES if within(m, package) for other in sorted(ours(m))]
    assert imports
    assert not [pair for pair in imports if within(pair[1], *strangers)]


def in_the_command(kind):
    return [
        (f"{module}:{node.lineno}", node)
        for module, tree in TREES.items()
        if layer(module) == "_cli"
        for node in ast.walk(tree)
        if isinstance(node, kind)
    ]


def test_the_command_touches_no_private_field():
    private = [(at, a) for at, a in in_the_command(ast.Attribute) if re.match("_[a-z]", a.attr)]
    assert not [at for at, field in private if ast.unparse(field.value) != "self"]


def test_the_command_knows_errors_by_their_type():
    """No condition within a handler looks at the text of what it caught."""
    assert not [
        at
        for at, handler in in_the_command(ast.ExceptHandler)
        for node in ast.walk(handler)
        if isinstance(node, ast.If | ast.IfExp)
        and re.search(rf"(str|first_line)\({handler.name}\)|\.args", ast.unparse(node.test))
    ]


def test_no_modules_import_each_other_in_a_circle():
    order = TopologicalSorter({module: ours(module) for module in TREES}).static_order()
    assert set(order) == set(TREES)


def test_the_engine_knows_no_frames():
    for module, tree in TREES.items():
        if layer(module) == "_engine":
            assert not {"polars", "pandera"} & {name.split(".")[0] for name in imported(tree)}


def prose(node):
    """The string literals that could reach a message, outside `in_python` and docstrings."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    children = ast.iter_child_nodes(node)
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "in_python":
        children = node.args[1:]
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node
    for child in children:
        yield from prose(child)


ARGUMENTS = "|".join([*FitOptions.__annotations__, "method", "points", "key", "anchor", "top"])
PYTHON_WORDS = re.compile(rf"`|(?<![\w-])({ARGUMENTS})=")


@pytest.mark.parametrize("part", sorted({layer(m) for m in TREES} - {"_spelling", "_schemas"}))
def test_messages_name_options_only_through_the_spelling(part):
    wrong = [
        f"{module}:{text.lineno}: {text.value}"
        for module, tree in TREES.items()
        if layer(module) == part
        for text in prose(tree)
        if " " in text.value and PYTHON_WORDS.search(text.value)
    ]
    assert not wrong, "\n".join(wrong)
