"""Loads EIOPA's taxonomies: the tables of each module, their cells, and the rules.

A module is a return: qrs is the quarterly one and ars the annual one. A template, such as S.06.02,
is filed or not as a whole. It has tables, such as S.06.02.01.02, whose last two digits are the
part. `scripts/build_taxonomy.py` writes the data, and `taxonomies/NOTICE.md` gives its terms.
"""

import json
import tomllib
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from prudens.rules.parameter import Regime

DECIMALS = {"money": 2, "percent": 6, "decimal": 6, "integer": 0}
"""The decimals to which each type of number is written."""

ACCURACY = {"money": 0, "percent": 4, "decimal": 4, "integer": 0}
"""The decimals to which it is declared to be accurate. The rules' tolerances follow from them.

Some rules take the square root of amounts with no tolerance for their rounding, so amounts that
were declared to the cent would fail them by chance. Filing rule S.2.18(c) asks for cents only in
the lists of assets and derivatives.
"""

CELL = ["table", "row_code", "column_code"]
"""The columns that name a cell of the taxonomy."""

ARTICLE_112 = "s2c_dim:AO"
"""The dimension that tells a sheet asked for under Article 112(7) from the regular one."""

_DATA = files("prudens.filing") / "taxonomies"


@dataclass(frozen=True)
class Taxonomy:
    """One release of the taxonomy. Its frames are read once and shared, so never change them."""

    version: str
    first_day: date
    """The first reference date that is filed in it."""
    regime: Regime

    @cached_property
    def tables(self) -> pd.DataFrame:
        """Return a row for each `module` and `table`, with its `template`, `part` and `label`.

        The template's code is also its filing indicator.
        """
        return self._read("tables")

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Return a row for each `table`, `row_code` and `column_code`, be it a fact or a key.

        - Each has a `row_label`, a `column_label` and a `data_type`: one of `DECIMALS`, or text,
          date, flag or choice. A choice's `choices` names its list of `members`.
        - A number has `decimals`: the accuracy that XBRL's attribute of that name declares.
        - A fact has a `metric`, and fixed `dimensions` such as "s2c_dim:VG(s2c_AM:x80)|...".
        - A key has an `axis` (X, Y or Z), and no row: its code is its `column_code`, even if it
          is Z0010 or R0010. Its `dimensions` is the one that it sets for the facts of its entry.
          It may be `optional`. Unless it is a choice, `typed_domain` is its XML element.
        """
        cells = self._read("cells")
        needs_cents = cells["table"].str.startswith(tuple(self._about["templates_in_cents"]))
        decimals = cells["data_type"].map(ACCURACY).astype("Int64")
        return cells.assign(
            optional=cells["optional"] == "yes",
            decimals=decimals.mask(needs_cents & (cells["data_type"] == "money"), 2),
        )

    @cached_property
    def keys(self) -> pd.DataFrame:
        """Return those of the cells that are keys of open rows, columns or sheets."""
        return self.cells[self.cells["axis"] != ""]

    @cached_property
    def members(self) -> dict[str, dict[str, str]]:
        """Return for each list of choices its members' labels, as in {"s2c_CU:EUR": "EUR"}."""
        lists: dict[str, dict[str, str]] = {}
        for choices, member, label in self._read("choices").to_numpy():
            lists.setdefault(choices, {})[member] = label
        return lists

    @cached_property
    def rules(self) -> pd.DataFrame:
        """Return EIOPA's rules. The columns `qrs` and `ars` give the severity in each module.

        A rule applies only if the templates of all its `tables` are filed. If Prudens has
        corrected its expression, `erratum` says how and why.
        """
        return self._read("rules")

    @property
    def entry_points(self) -> dict[str, str]:
        """Return the address of each module's schema."""
        return dict(self._about["entry_points"])

    @property
    def namespaces(self) -> dict[str, str]:
        """Return the namespace of each prefix of the dictionary."""
        return dict(self._about["namespaces"])

    @property
    def default_members(self) -> frozenset[str]:
        """Return the members that a dimension has unless it is given. XBRL never writes them."""
        return frozenset(self._about["default_members"].values())

    def default_member(self, dimension: str) -> str:
        """Return the member that a dimension has unless it is given, or "" if it has none."""
        return str(self._about["default_members"].get(dimension, ""))

    def tables_of(self, module: str) -> pd.DataFrame:
        """Return the tables of a module."""
        if module not in self.entry_points:
            raise ValueError(f"Taxonomy {self.version} has no module {module}.")
        return self.tables[self.tables["module"] == module].drop(columns="module")

    def templates_of(self, module: str) -> list[str]:
        """Return the templates of a module, which are also its filing indicators."""
        return sorted(set(self.tables_of(module)["template"]))

    def cells_of(self, module: str) -> pd.DataFrame:
        """Return the cells of a module, each with its `template` and `part`."""
        return _cells_of(self, module)

    def data_types_of(self, table: str) -> dict[str, str]:
        """Return the data type of each of a list's columns, by its code."""
        return _data_types_of(self, table)

    def members_of(self, table: str, row_code: str, column_code: str) -> dict[str, str]:
        """Return the label of each member that a cell may hold."""
        return self.members[self._choices[table, row_code, column_code]]

    @cached_property
    def _choices(self) -> dict[tuple[str, ...], str]:
        chosen = self.cells[self.cells["choices"] != ""]
        return {tuple(cell): name for *cell, name in chosen[[*CELL, "choices"]].to_numpy()}

    @cached_property
    def _about(self) -> Any:
        return json.loads((_DATA / self.version / "about.json").read_bytes())

    def _read(self, name: str) -> pd.DataFrame:
        with (_DATA / self.version / f"{name}.csv.gz").open("rb") as file:
            return pd.read_csv(file, compression="gzip", dtype=str, na_filter=False)


@cache
def _cells_of(taxonomy: Taxonomy, module: str) -> pd.DataFrame:
    return taxonomy.tables_of(module).drop(columns="label").merge(taxonomy.cells, on="table")


@cache
def _data_types_of(taxonomy: Taxonomy, table: str) -> dict[str, str]:
    cells = taxonomy.cells[taxonomy.cells["table"] == table]
    return dict(zip(cells["column_code"], cells["data_type"], strict=True))


@cache
def taxonomies() -> dict[str, Taxonomy]:
    """Return the taxonomies by version, oldest first."""
    versions = tomllib.loads((_DATA / "versions.toml").read_text(encoding="utf-8"))
    return {
        version: Taxonomy(version, entry["first_day"], entry["regime"])
        for version, entry in versions.items()
    }


def taxonomy_for(day: date, regime: Regime | None = None) -> Taxonomy:
    """Return the taxonomy of a reference date. If a regime is given, choose among its taxonomies.

    A day before them all gets the oldest, so that any quarter can be laid out. A supervisor takes
    no return for a day before the taxonomy's `first_day`.
    """
    known = [each for each in taxonomies().values() if regime in (None, each.regime)]
    return next((each for each in reversed(known) if each.first_day <= day), known[0])


def as_filed(values: pd.Series, data_types: pd.Series) -> pd.Series:
    """Return the numbers rounded to the decimals of their data types, as they are filed."""
    scale = 10.0 ** data_types.map(DECIMALS).astype(float)
    # Adding zero turns a negative zero into a plain one.
    return pd.Series(np.rint(values * scale) / scale + 0.0, index=values.index)
