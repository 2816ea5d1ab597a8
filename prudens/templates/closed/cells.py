"""Names the function that fills each closed template, and turns their entries into table rows."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import pandas as pd

from prudens.tables.audit import TEMPLATES
from prudens.templates.closed import (
    balance_sheet,
    cash_flows,
    default_risk,
    life_provisions,
    market_risk,
    mcr,
    measures,
    nslt_provisions,
    own_funds,
    scr,
    underwriting_risk,
)
from prudens.templates.closed.charges import no_simplifications
from prudens.templates.closed.close import Close
from prudens.templates.closed.figures import Cell, Entries, Figure, Text, shortened, total
from prudens.templates.entries import SingleCell, single_cells, together

FILLED_BY: dict[str, Callable[[Close], Entries]] = {
    "S.02.01": balance_sheet.balance_sheet,
    "S.12.01": life_provisions.life_provisions,
    "S.13.01": cash_flows.cash_flows,
    "S.17.01": nslt_provisions.nslt_provisions,
    "S.22.01": measures.impact_of_measures,
    "S.23.01": own_funds.own_funds,
    "S.23.02": own_funds.own_funds_by_tier,
    "S.23.03": own_funds.closing_own_funds,
    "S.25.01": scr.scr,
    "S.26.01": market_risk.market_risk,
    "S.26.02": default_risk.default_risk,
    "S.26.03": underwriting_risk.life_risk,
    "S.26.04": underwriting_risk.health_risk,
    "S.26.06": scr.operational_risk,
    "S.28.01": mcr.mcr,
}


def filled_cells(close: Close) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table `templates`, and the rows of `template_entries` that go with it.

    Those are the cells of text, and S.22.06 with its sheets. A figure whose cell the taxonomy
    lacks raises a KeyError, so that it is never dropped.
    """
    numbers, texts = [], defaultdict(list)
    for (template, row, column), content in sorted(_contents(close)):
        form = close.layout(template)[row, column]
        if isinstance(content, Text):
            texts[template, form.part].append(SingleCell(row, column, *content))
        else:
            labels = form.row_label, form.column_label
            numbers.append(
                (template, row, column, float(content), *labels, shortened(content.source))
            )
    entries = [single_cells(template, part, cells) for (template, part), cells in texts.items()]
    return (
        pd.DataFrame(numbers, columns=[column.name for column in TEMPLATES.columns]),
        together([*entries, measures.best_estimates_with_va(close)]),
    )


def _contents(close: Close) -> Iterator[tuple[Cell, Figure | Text]]:
    """Yield each filled cell with its text, or with the sum of its figures."""
    for template, fill in FILLED_BY.items():
        if not close.has_template(template):
            continue
        if entries := [entry for entry in fill(close) if entry[2]]:
            entries += no_simplifications(close, template)
        figures = defaultdict(list)
        for row, column, content in entries:
            if isinstance(content, Text):
                yield (template, row, column), content
            else:
                figures[template, row, column].append(content)
        yield from ((cell, total(each)) for cell, each in figures.items())
