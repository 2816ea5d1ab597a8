"""The supervisor's templates."""

from prudens.tables.table import Column, Table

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
