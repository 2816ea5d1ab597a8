"""Lets through only those row conditions that compare columns and values, and so run no code.

Great Expectations hands a condition to `DataFrame.query`, which can call any function. A suite
comes with an audit pack, from a stranger.
"""

import ast
import re
from collections.abc import Collection
from typing import Any

from prudens.errors import PrudensError

_PLAIN_SYNTAX = (
    *(ast.Expression, ast.Name, ast.Load, ast.Constant, ast.List, ast.Tuple),
    *(ast.Compare, ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.In, ast.NotIn),
    *(ast.BoolOp, ast.And, ast.Or, ast.BinOp, ast.BitAnd, ast.BitOr),
    *(ast.UnaryOp, ast.Not, ast.Invert, ast.USub),
)
_NULL_TESTS = "isnull", "notnull", "isna", "notna"
# pandas rewrites a query before Python parses it, and these could make the two read it otherwise.
_REWRITTEN = re.compile(r"[`\\\x00-\x1f]")
_OLD_COLUMN = re.compile(r"""\bcol\(["'](\w+)["']\)""")


def checked_condition(condition: Any, dates: Collection[str]) -> tuple[dict[str, Any], list[str]]:
    """Return a row condition in its structured form, and the columns that it reads.

    Raise PrudensError if it does more than compare them. `dates` names the date columns.
    """
    if isinstance(condition, str):
        query = _OLD_COLUMN.sub(r"\1", condition).replace(".notNull()", ".notnull()").strip()
        condition = {"type": "pass_through", "pass_through_filter": query}
    return condition, _columns_in(condition, dates)


def _columns_in(condition: Any, dates: Collection[str]) -> list[str]:
    match condition:
        case {"type": "and" | "or", "conditions": [*parts]}:
            return [name for part in parts for name in _columns_in(part, dates)]
        case {"type": "pass_through", "pass_through_filter": str(query)}:
            return _columns_in_query(query, dates)
        case {"type": "nullity", "column": column}:
            return [_name_of(column)]
        case {"type": "column_comparison", "column": column, "other_column": other}:
            return [_name_of(column), _name_of(other)]
        case {
            "type": "comparison",
            "column": column,
            "operator": str(operator),
            "parameter": value,
        }:
            as_python = operator.lower().replace("_", " ")
            return _columns_in_query(f"{_name_of(column)} {as_python} {value!r}", dates)
    raise _refusal()


def _name_of(column: Any) -> str:
    match column:
        case {"name": str(name)} if name.isidentifier():
            return name
    raise _refusal()


def _columns_in_query(query: str, dates: Collection[str]) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(query, mode="eval")))
    except (SyntaxError, ValueError, MemoryError):
        raise _refusal() from None
    null_tests = {part for node in nodes if _is_null_test(node) for part in ast.walk(node)}
    is_plain = all(isinstance(node, _PLAIN_SYNTAX) or node in null_tests for node in nodes)
    if not is_plain or _REWRITTEN.search(query):
        raise _refusal()
    if any(_equates_a_date(node, dates) for node in nodes):
        raise PrudensError(
            "its row_condition would match no date, because pandas finds none equal to a text. "
            "Compare dates with >= and <=."
        )
    return [node.id for node in nodes if isinstance(node, ast.Name)]


def _equates_a_date(node: ast.AST, dates: Collection[str]) -> bool:
    if not isinstance(node, ast.Compare):
        return False
    parts = list(ast.walk(node))
    return (
        any(isinstance(each, ast.Eq | ast.NotEq | ast.In | ast.NotIn) for each in node.ops)
        and any(isinstance(each, ast.Name) and each.id in dates for each in parts)
        and any(isinstance(each, ast.Constant) for each in parts)
    )


def _is_null_test(node: ast.AST) -> bool:
    match node:
        case ast.Call(ast.Attribute(ast.Name(), method), [], []):
            return method in _NULL_TESTS
    return False


def _refusal() -> PrudensError:
    return PrudensError(
        "its row_condition does more than compare columns with values. Write it as "
        "product == 'term' and entry_age >= 18. It may use in, not, or, .isnull() and .notnull()."
    )
