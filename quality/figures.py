"""Gates on the tree of figures: it is whole, and it says what was calculated."""

from collections.abc import Iterator

import pandas as pd

from prudens.tables.figures import FIGURE_LINEAGE
from quality.form import INTERNAL_FAULT
from quality.provisions import equal
from quality.rules import Rule, one_of, suite


@suite(FIGURE_LINEAGE)
def tree_rules(figure_lineage: pd.DataFrame, capital: pd.DataFrame) -> Iterator[Rule]:
    figures = figure_lineage.drop_duplicates("item")
    explained = figures.dropna(subset="article")["item"]
    name = "Every item of capital has its article"
    yield one_of(name, capital["item"], explained, INTERNAL_FAULT).about(capital)

    links = figure_lineage[figure_lineage["role"] == "part"]
    parts = links["part"].map(figures.set_index("item")["amount"]).groupby(links["item"])
    totals = figures[figures["combination"].isin(["sum", "largest"])]
    sums, largest = totals["item"].map(parts.sum()), totals["item"].map(parts.max())
    expected = sums.where(totals["combination"] == "sum", largest).fillna(0.0)
    name = "A sum or a largest is that of its parts"
    yield equal(name, totals["amount"], expected).showing(totals["item"])
