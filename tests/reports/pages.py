"""Reads a report as a user would, and checks its figures by SQL of the tests' own."""

import json
import operator
import re
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from html.parser import HTMLParser

import duckdb
import pytest

_OPERATORS = {"+": operator.add, "-": operator.sub, "/": operator.truediv}
_UNITS = {"%": 0.01, "pp": 0.01, "‰": 0.001, "m": 1e6}
_VOID = {"meta", "link", "br"}


@dataclass
class Element:
    tag: str
    attributes: dict = field(default_factory=dict)
    children: list = field(default_factory=list)

    @property
    def text(self):
        return "".join(each if isinstance(each, str) else each.text for each in self.children)

    def find(self, tag=None, kind=None):
        for child in self.children:
            if isinstance(child, Element):
                if tag in (None, child.tag) and kind in (None, *child.classes):
                    yield child
                yield from child.find(tag, kind)

    @property
    def classes(self):
        return (self.attributes.get("class") or "").split()

    def section(self, anchor):
        [found] = (each for each in self.find("section") if each.attributes["id"] == anchor)
        return found

    @property
    def rows(self):
        rows = ([cell.text for cell in row.find("td")] for row in self.find("tr"))
        return [row for row in rows if row]


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("")]

    def handle_starttag(self, tag, attributes):
        self.open[-1].children.append(element := Element(tag, dict(attributes)))
        if tag not in _VOID:
            self.open.append(element)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, data):
        self.open[-1].children.append(data)


def parsed(html):
    parser = _Parser()
    parser.feed(html)
    [body] = parser.open[0].find("body")
    return body


def report_of(folder, quarter):
    return parsed((folder / "reports" / quarter / "report.html").read_text(encoding="utf-8"))


def number(text):
    """The value that a reader takes from the text, and half of its last digit."""
    digits, unit = re.fullmatch(r"([+−]?[\d,]+(?:\.\d+)?)\s*(.*)", text).groups()
    size = _UNITS.get(unit, 1)
    half = size * 10.0 ** -len(digits.partition(".")[2]) / 2
    return float(digits.replace(",", "").replace("−", "-")) * size, half


def shows(text, value):
    read, half = number(text)
    return read == pytest.approx(value, abs=half * 1.0001, rel=1e-12)


def wrong_figures(body, folder):
    """Every figure whose text is not what the warehouse holds at its source."""
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as warehouse:
        tables = {}

        def value_of(source):
            if source[0] in _OPERATORS:
                left, right = map(value_of, source[1:])
                if None in (left, right) or (source[0] == "/" and right == 0):
                    return None
                return _OPERATORS[source[0]](left, right)
            table, column, where = source
            if table == "movement":
                return _movement(warehouse, column, **where)
            if table not in tables:
                tables[table] = warehouse.sql(f"FROM {table}").to_arrow_table().to_pylist()
            rows = [r for r in tables[table] if all(_same(r[k], v) for k, v in where.items())]
            assert rows, source
            values = [1 if column == "*" else row[column] for row in rows]
            known = [value for value in values if value is not None]
            return sum(known) if known else None

        wrong = []
        for figure in body.find("data"):
            source, text = json.loads(figure.attributes["data-source"]), figure.text
            value = value_of(source)
            if value is not None and text.endswith("bp") and not _is_in_bp(source):
                value *= 1e4
            if not (text == "–" if value is None else shows(text, value)):
                wrong.append((text, value, source))
    return wrong


def _movement(warehouse, column, quarter, since, movement, product=None):
    """The change in a column by one kind of movement, found policy by policy."""

    def book(name):
        rows = warehouse.sql(f"FROM policy_reconciliation WHERE quarter = '{name}'")
        rows = [r for r in rows.to_arrow_table().to_pylist() if product in (None, r["product"])]
        sql = "SELECT value FROM settings WHERE quarter = ? AND key = 'valuation.date'"
        day = json.loads(warehouse.execute(sql, [name]).fetchall()[0][0])
        return {(r["policy_id"], r["cover"], r["product"]): r for r in rows}, day

    (before, first_day), (now, last_day) = book(since), book(quarter)
    changes = defaultdict(float)
    for key, row in now.items():
        if key not in before:
            changes["new" if str(row["issue_date"]) > first_day else "added"] += row[column]
        else:
            stopped = (before[key]["status"], row["status"]) == ("in_force", "paid_up")
            changes["paid_up" if stopped else "changed"] += row[column] - before[key][column]
    next_day = str(date.fromisoformat(last_day) + timedelta(days=1))
    for row in (before[key] for key in before.keys() - now.keys()):
        changes["expired" if str(row["end_date"] or "9") <= next_day else "left"] -= row[column]
    return changes[movement]


def _same(stored, given):
    return stored == given or str(stored) == given


def _is_in_bp(source):
    return _is_in_bp(source[1]) if source[0] in _OPERATORS else source[1].endswith("_bp")
