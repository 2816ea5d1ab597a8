"""Lists the templates that Prudens fills, and turns their cells into table rows and back."""

from collections.abc import Mapping

import pandas as pd

from prudens.rules.parameter import Regime
from prudens.tables.audit import TEMPLATES
from prudens.templates import balance_forms, capital_forms
from prudens.templates.layout import Cell, Template


def forms(regime: Regime) -> tuple[Template, ...]:
    """Return the layouts of all templates under a regime, in the order of their codes."""
    return (
        balance_forms.BALANCE_SHEET,
        balance_forms.LIFE_PROVISIONS,
        balance_forms.CASH_FLOW_PROJECTION,
        capital_forms.guarantee_measures(regime),
        balance_forms.OWN_FUNDS,
        capital_forms.SCR,
        capital_forms.MARKET_RISK,
        capital_forms.LIFE_RISK,
        capital_forms.MCR,
    )


def as_rows(values: Mapping[Cell, float], regime: Regime) -> pd.DataFrame:
    """Return the rows of the table `templates`.

    A value whose cell takes no figure raises an error, so that it is never dropped.
    """
    cells = [cell for form in forms(regime) for cell in form.cells()]
    rows = [(*cell, values[cell], *labels) for cell, *labels in cells if cell in values]
    if len(rows) < len(values):
        raise KeyError(f"No open cell for {sorted(values.keys() - {cell[0] for cell in cells})}")
    return pd.DataFrame(rows, columns=[column.name for column in TEMPLATES.columns])


def from_rows(templates: pd.DataFrame) -> dict[Cell, float]:
    """Return the value of each cell in rows of the table `templates`."""
    cells = zip(templates["template"], templates["row_code"], templates["column_code"], strict=True)
    return dict(zip(cells, templates["value"], strict=True))
