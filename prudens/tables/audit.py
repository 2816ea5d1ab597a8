"""Declares the audit trail, the figures' lineage and the supervisor's templates."""

from dataclasses import replace

import pandas as pd

from prudens.tables.table import Column, Input, Table

SETTINGS = Table(
    "settings",
    "One row per setting in force, defaults included.",
    (
        Column("key", "text", "As in prudens.toml, with dots between the tables."),
        Column("value", "text", "As JSON."),
    ),
    key=("key",),
)

_RUN_ID = Column("run_id", "text", "The run, as Dagster names it.")
_ASSET = Column("asset", "text", "The input or computed table.")

RUNS = Table(
    "runs",
    "One row per run that added a version or failed.",
    (
        _RUN_ID,
        Column("status", "text", "A failed run has no version.", codes=("published", "failed")),
        Column("stage", "text", "The last stage that it was to run."),
        Column("stage_rank", "integer", "That stage's place in the order, from 0."),
        Column("started_at", "moment", "In UTC."),
        Column("finished_at", "moment", "In UTC."),
        Column("code_version", "text", "The release of Prudens, and a hash of its source."),
        Column(
            "package_versions",
            "text",
            "The versions of Python and the numerical libraries, as JSON.",
        ),
        Column("is_made_up", "flag", "Whether the settings label the data as made up."),
        Column(
            "commit",
            "text",
            "The git commit of Prudens, where known. It ends in -dirty after uncommitted changes.",
            optional=True,
        ),
    ),
)

SIGN_OFFS = Table(
    "sign_offs",
    "One row per signature or reopening. A quarter is locked while its last row is a signature.",
    (
        Column("entry", "integer", "Its number in store/journal/, which gives the order."),
        Column("action", "text", "What was done to the version.", codes=("signed", "reopened")),
        Column("signed_by", "text", "The name that it was signed under.", optional=True),
        Column("reason", "text", "Why it was reopened.", optional=True),
        Column("account", "text", "The operating system's user who gave the command."),
        Column("logged_at", "moment", "In UTC."),
        Column(
            "warnings",
            "text",
            "The warnings that were open when it was signed, on a line each.",
            optional=True,
        ),
    ),
)

QUALITY_RESULTS = Table(
    "quality_results",
    "One row per run and expectation.",
    (
        _RUN_ID,
        _ASSET,
        Column("expectation", "text", "What should hold."),
        Column("severity", "text", "An error stops the run.", codes=("error", "warning")),
        Column("success", "flag", "Whether it held."),
        Column("unexpected_count", "integer", "The rows for which it did not."),
        Column(
            "sample",
            "text",
            "The first of those rows, on a line each, with their remedies.",
            optional=True,
        ),
    ),
)

ROWS_LEFT_OUT = Table(
    "rows_left_out",
    "The rows of one input file and product that were left out for one reason.",
    (
        _ASSET,
        Column("input_file", "text", "The file that has them."),
        Column("product", "text", "Their product, where it was read.", optional=True),
        Column("reason", "text", "A status such as lapsed, hidden, or a condition under where."),
        Column("rows", "integer", "How many there are."),
    ),
)

LINEAGE = Table(
    "lineage",
    "One row per asset and source: a parent asset, or an input file.",
    (
        _ASSET,
        Column("step", "text", "What produced the asset."),
        Column("hash", "text", "SHA-256 of the asset's Parquet file in store/."),
        Column("row_count", "integer", "The asset's rows."),
        Column("not_applicable", "text", "Why it is empty, if it does not apply.", optional=True),
        Column("parent", "text", "An asset that it is computed from.", optional=True),
        Column("parent_hash", "text", "That asset's hash.", optional=True),
        Column("input_file", "text", "A file that it is read from.", optional=True),
        Column("sha256", "text", "The hash of that file, whose copy is in store/.", optional=True),
        Column("read_as", "text", "How that file was understood.", optional=True),
    ),
)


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
        Column(
            "rule",
            "text",
            "The rule in words, where the combination does not say it all.",
            optional=True,
        ),
        Column("article", "text", "Of Regulation 2015/35; Dir. is 2009/138/EC.", optional=True),
        Column("note", "text", "What else holds for it in this quarter.", optional=True),
        Column("asset", "text", "The table that it is read from, as in lineage."),
        Column("part", "text", "The item that is a part of this figure.", optional=True),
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
        Column("source", "text", "The tables and items that it comes from.", optional=True),
    ),
    key=("template", "row_code", "column_code"),
)

MODULES = {"quarterly": "qrs", "annual": "ars"}
"""EIOPA's code for each return."""

TEMPLATE_ENTRIES = Table(
    "template_entries",
    "One filled cell that templates cannot hold: in a list, on one of several sheets, or of text.",
    (
        Column("template", "text", "EIOPA's code, such as S.06.02."),
        Column("part", "text", "The last two digits of its table's code, such as 01."),
        Column(
            "entry",
            "integer",
            "The number of the list's row, or of the sheet, from 1. Otherwise 0.",
            low=0,
        ),
        Column("row_code", "text", "EIOPA's code, such as R0010. In a list it is blank."),
        Column("column_code", "text", "EIOPA's code, such as C0040 or Z0010."),
        Column("value", "number", "A number, unrounded. A percentage is a decimal.", optional=True),
        Column(
            "text",
            "text",
            "Anything else: a choice such as s2c_CU:EUR, an ISO date, true, false or plain text.",
            optional=True,
        ),
        Column("source", "text", "Where it comes from: a table and an item, or a file and a row."),
        Column(
            "module",
            "text",
            "The only return that has it: qrs is the quarterly one, and ars the annual one.",
            optional=True,
            codes=tuple(MODULES.values()),
        ),
    ),
    key=("template", "part", "entry", "row_code", "column_code", "module"),
)


def _with_codes_in_capitals(facts: pd.DataFrame) -> pd.DataFrame:
    codes = ("template", "row_code", "column_code")
    return facts.assign(**{name: facts[name].str.upper() for name in codes})


FACTS = Input(
    "facts",
    "One cell of the quarter's returns that Prudens cannot know, such as the ledger's premiums.",
    (
        Column("template", "text", "EIOPA's code, such as S.05.01, or a table's longer code."),
        Column("row_code", "text", "EIOPA's code, such as R1410. A list has none.", optional=True),
        Column("column_code", "text", "EIOPA's code, such as C0220."),
        Column(
            "entry",
            "text",
            "Which row of a list, or which sheet, is meant. Give its key, or some of its cells "
            "as in C0040=A; C0060=B, or * for all.",
            optional=True,
        ),
        Column(
            "only_in",
            "text",
            "The return that it is for. By default it is for both.",
            optional=True,
            codes=tuple(MODULES),
        ),
        Column(
            "value",
            "text",
            "A number, date, choice or text, as the cell takes. A row without it is left out.",
            optional=True,
            header_required=True,
        ),
        Column("label", "text", "What the cell holds. It is only for the reader.", optional=True),
        Column("allowed", "text", "What it may hold. It is only for the reader.", optional=True),
    ),
    key=("template", "row_code", "column_code", "entry", "only_in"),
    per_quarter=True,
    completed=_with_codes_in_capitals,
)

STANDING_FACTS = replace(
    FACTS,
    name="standing_facts",
    comment="One cell that is the same in every quarter's returns, such as their language.",
    per_quarter=False,
)

CLOSED_ENTRIES = Table(
    "closed_entries",
    "A row of template_entries that follows from the valuation, as those of templates do.",
    TEMPLATE_ENTRIES.columns,
    key=TEMPLATE_ENTRIES.key,
    published=False,
)
