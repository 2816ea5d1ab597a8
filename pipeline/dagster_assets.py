"""Turns each node of the graph into Dagster assets, with its suites as blocking checks."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg

from pipeline.close import Blocked, Close
from pipeline.graph import Node, nodes
from pipeline.version import code_version
from prudens.batches import Batches
from prudens.errors import PrudensError, describe
from prudens.lineage.figure import from_rows
from prudens.tables.audit import SETTINGS
from prudens.tables.figures import FIGURE_LINEAGE
from prudens.tables.table import Table
from prudens.warehouse.records import StepRecord

WAREHOUSE = "warehouse"
CHECK = "quality"


def build_assets(quarters: dg.PartitionsDefinition[str]) -> list[dg.AssetsDefinition]:
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        return [*(_assets_of(node, quarters) for node in nodes()), _warehouse(quarters)]


def _assets_of(node: Node, quarters: dg.PartitionsDefinition[str]) -> dg.AssetsDefinition:
    checks = [
        dg.AssetCheckSpec(
            CHECK,
            asset=table.name,
            description="The table's Great Expectations suite. Only errors block.",
            blocking=True,
            partitions_def=quarters,
        )
        for table in node.tables
    ]

    @dg.multi_asset(
        name=node.name,
        description=node.description,
        specs=[_spec(node, table, quarters) for table in node.tables],
        check_specs=checks,
        can_subset=True,
    )
    def run(
        context: dg.AssetExecutionContext, close: dg.ResourceParam[Close]
    ) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
        with _as_failure(close):
            record = close.resolve(node)
        for table in node.tables:
            key = dg.AssetKey(table.name)
            if record.passed and key in context.selected_asset_keys:
                yield dg.MaterializeResult(
                    asset_key=table.name,
                    metadata=_metadata(record, table) | _tree(close, record, table),
                    data_version=dg.DataVersion(record.tables[table.name].sha256),
                )
            was_checked = record.passed or any(c.table == table.name for c in record.checks)
            if was_checked and dg.AssetCheckKey(key, CHECK) in context.selected_asset_check_keys:
                yield _check_result(record, table)
        if not record.passed:
            raise dg.Failure("\n".join(_causes([record])), allow_retries=False)

    return run


def _spec(node: Node, table: Table, quarters: dg.PartitionsDefinition[str]) -> dg.AssetSpec:
    columns = [dg.TableColumn(c.name, c.kind, c.comment) for c in table.all_columns]
    return dg.AssetSpec(
        table.name,
        # Every step reads the settings. Drawn through the inputs, the graph stays legible.
        deps=[name for name in node.parents if name != SETTINGS.name or not node.step],
        description=f"{table.comment}\n\n{node.description}",
        group_name=node.step.stage.value if node.step else "inputs",
        partitions_def=quarters,
        skippable=True,
        metadata={"dagster/column_schema": dg.TableSchema(columns)},
    )


def _warehouse(quarters: dg.PartitionsDefinition[str]) -> dg.AssetsDefinition:
    @dg.asset(
        name=WAREHOUSE,
        deps=[t.name for node in nodes() if node.step for t in node.tables],
        group_name="publishing",
        partitions_def=quarters,
        kinds={"duckdb"},
    )
    def warehouse(
        context: dg.AssetExecutionContext, close: dg.ResourceParam[Close]
    ) -> dg.MaterializeResult[Any]:
        """One version of the quarter in warehouse.duckdb, in one transaction, and its reports."""
        with _as_failure(close):
            publication = close.publish()
        for problem in close.reports.problems:
            context.log.error(problem)
        report = "\n".join(close.reports.problems) or str(close.reports.page_of(close.quarter))
        facts = {"Version": publication.version, "Is new": publication.is_new, "Report": report}
        return dg.MaterializeResult(metadata={**facts, **close.figures})

    return warehouse


@contextmanager
def _as_failure(close: Close) -> Iterator[None]:
    try:
        yield
    except Blocked as error:  # The gate's own asset may be outside the selection, and so unseen.
        lines = [str(error), *_causes(close.records.values())]
        raise dg.Failure("\n".join(lines), allow_retries=False) from None
    except (PrudensError, OSError) as error:
        raise dg.Failure(describe(error), allow_retries=False) from None


def _causes(records: Iterable[StepRecord]) -> list[str]:
    return [line for r in records for c in r.checks if c.blocks for line in c.messages()]


def _metadata(record: StepRecord, table: Table) -> dict[str, Any]:
    stored = record.tables[table.name]
    lineage = {
        "Not applicable": record.not_applicable,
        "SHA-256": stored.sha256,
        "Code version": code_version(),
        "Parents": {name: parent.sha256 for name, parent in record.parents.items()},
        "Input files": {file.path: file.sha256 for file in record.files},
    }
    known = {label: value for label, value in lineage.items() if value}
    return {**record.figures, "dagster/partition_row_count": stored.rows, **known}


def _tree(close: Close, record: StepRecord, table: Table) -> dict[str, Any]:
    """The figures that have an article, each with its parts."""
    if table is not FIGURE_LINEAGE:
        return {}
    tree = from_rows(Batches.of(close.store.frame(table, record.tables[table.name])).whole())
    fields = ("item", "amount", "combination", "rule", "article", "asset")
    rows = [
        dg.TableRecord({n: getattr(figure, n) for n in fields} | {"parts": ", ".join(figure.parts)})
        for figure in tree.values()
        if figure.article
    ]
    return {"Figures": dg.MetadataValue.table(rows)}


def _check_result(record: StepRecord, table: Table) -> dg.AssetCheckResult:
    checks = [check for check in record.checks if check.table == table.name]
    only_warns = not any(check.blocks for check in checks) and not all(c.success for c in checks)
    rows = [
        dg.TableRecord(
            {
                "expectation": check.expectation,
                "result": "passed" if check.success else check.severity,
                "found": "\n".join(check.messages(3)),
            }
        )
        for check in checks
    ]
    return dg.AssetCheckResult(
        asset_key=table.name,
        check_name=CHECK,
        passed=all(check.success for check in checks),
        severity=dg.AssetCheckSeverity.WARN if only_warns else dg.AssetCheckSeverity.ERROR,
        description=record.not_applicable,
        metadata={"Expectations": dg.MetadataValue.table(rows)} if rows else {},
    )
