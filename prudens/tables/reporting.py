"""Declares the tree from each figure to its parts, and the cells of the reporting templates."""

from prudens.tables.table import Column, Table

FIGURE_LINEAGE = Table(
    "figure_lineage",
    "One row per figure and part, or one for a figure with none: what prudens explain prints.",
    (
        Column("item", "text", "The figure, named as in capital if it is there."),
        Column("amount", "number", "Its value. A whole curve has none.", optional=True),
        Column(
            "unit",
            "text",
            "Money is in the reporting currency. A ratio or a rate is a decimal.",
            codes=("money", "ratio", "rate", "bp", "years", "number"),
        ),
        Column(
            "combination",
            "text",
            "How its parts give it. Correlated is the square-root formula; a formula is in rule.",
            codes=("sum", "largest", "correlated", "formula"),
        ),
        Column("rule", "text", "What the combination leaves unsaid.", optional=True),
        Column("article", "text", "Of Regulation 2015/35; Dir. is 2009/138/EC.", optional=True),
        Column("note", "text", "What else holds for it in this quarter.", optional=True),
        Column("asset", "text", "The table that it is read from, as in lineage."),
        Column("part", "text", "Another item.", optional=True),
        Column(
            "role",
            "text",
            "A part enters the rule; a detail splits the figure by product, tier or year; "
            "a basis is what it is calculated on.",
            optional=True,
            codes=("part", "detail", "basis"),
        ),
        Column("position", "integer", "The part's place under the figure.", optional=True, low=1),
    ),
    explanatory=True,
)


TEMPLATES = Table(
    "templates",
    "One filled cell of a reporting template. A cell that is not calculated has no row.",
    (
        Column("template", "text", "EIOPA's code, such as S.02.01."),
        Column("row_code", "text", "EIOPA's code, such as R0500."),
        Column("column_code", "text", "EIOPA's code, such as C0010."),
        Column("value", "number", "In the reporting currency, unrounded; a ratio is a decimal."),
        Column("row_label", "text", "What the row holds."),
        Column("column_label", "text", "What the column holds."),
    ),
    key=("template", "row_code", "column_code"),
)
