"""The manual's table has every code that the source can give, and no other."""

import ast
import re
from pathlib import Path

import bt_polars as bt
from bt_polars._errors import CODES

PAGE = Path(__file__).parents[1] / "docs" / "warnings.md"
CALLS = [
    (f"{path.name}:{node.lineno}", node)
    for path in Path(bt.__file__).parent.rglob("*.py")
    if path.name != "_errors.py"
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    if isinstance(node, ast.Call)
]


def first_arguments(*names):
    return [(at, call.args[0]) for at, call in CALLS if ast.unparse(call.func) in names]


def test_the_table_lists_each_code_once_with_a_cause_and_a_remedy():
    table = PAGE.read_text(encoding="utf-8").split("## Every code")[1].split("\n## ")[0]
    listed = re.findall(r"^\| `([a-z-]+)` \| [^|]+ \| [^|]+ \|$", table, re.MULTILINE)
    found = first_arguments("warn", "Doubt")
    assert sorted(listed) == sorted(
        {code.value for _, code in found if isinstance(code, ast.Constant)}
    )
    assert set(listed) == CODES


def test_every_warning_has_its_code_written_out():
    """The exception is a `Doubt`, whose code was written where it was made."""
    assert not first_arguments("warnings.warn", "BTWarning")
    plain = (ast.Constant, ast.Starred)
    assert not [at for at, code in first_arguments("warn", "Doubt") if not isinstance(code, plain)]
