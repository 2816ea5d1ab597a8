"""Turns each node of the graph into Dagster assets, with its suites as blocking checks."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg

from pipeline.close import Blocked, Close
from pipeline.curve_history import reads_earlier_curves
from pipeline.dagster.faults import IS_REFUSAL, is_refusal
from pipeline.graph import Node, nodes
from pipeline.version import code_version
from prudens.batches import Batches
from prudens.errors import PrudensError, describe
from prudens.lineage.figure import from_rows
from prudens.quarter import Quarter
from prudens.tables.curves import CURVE_HISTORY, CURVES
from prudens.tables.reporting import FIGURE_LINEAGE
from prudens.tables.table import Table
from prudens.warehouse.records import StepRecord
from prudens.warehouse.values import values_hash
from prudens.workspace import Workspace

WAREHOUSE = "warehouse"
CHECK = "quality"


def build_assets(
    workspace: Workspace, quarters: dg.PartitionsDefinition[str]
) -> list[dg.AssetsDefinition]:
    across_quarters = {CURVE_HISTORY.name: _earlier_curves(workspace, quarters)}
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        tables = [_assets_of(n, quarters, across_quarters.get(n.name, [])) for n in nodes()]
        return [*tables, _warehouse(quarters)]


def _earlier_curves(
    workspace: Workspace, quarters: dg.PartitionsDefinition[str]
) -> list[dg.AssetDep]:
    """Return the curve history's dependence on earlier quarters, if any quarter has it."""
    names = quarters.get_partition_keys()
    readers = [name for name in names if reads_earlier_curves(workspace, Quarter.parse(name))]
    read_by = {name: later for name in names if (later := [r for r in readers if r > name])}
    mapping = dg.StaticPartitionMapping(read_by)
    return [dg.AssetDep(CURVES.name, partition_mapping=mapping)] if read_by else []


def _assets_of(
    node: Node, quarters: dg.PartitionsDefinition[str], across_quarters: list[dg.AssetDep]
) -> dg.AssetsDefinition:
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
        specs=[_spec(node, table, quarters, across_quarters) for table in node.tables],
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
                    data_version=_data_version(close, record, table),
                )
            was_checked = record.passed or any(c.table == table.name for c in record.checks)
            if was_checked and dg.AssetCheckKey(key, CHECK) in context.selected_asset_check_keys:
                yield _check_result(record, table)
        if not record.passed:
            raise _failure("\n".join(_causes([record])), refused=True)

    return run


def _spec(
    node: Node,
    table: Table,
    quarters: dg.PartitionsDefinition[str],
    across_quarters: list[dg.AssetDep],
) -> dg.AssetSpec:
    columns = [dg.TableColumn(c.name, c.kind, c.comment) for c in table.all_columns]
    return dg.AssetSpec(
        table.name,
        deps=[*node.parents, *across_quarters],
        code_version=code_version(),
        description=f"{table.comment}\n\n{node.description}",
        group_name=node.step.stage.value if node.step else "inputs",
        partitions_def=quarters,
        skippable=True,
        metadata={"dagster/column_schema": dg.TableSchema(columns)},
    )


def _warehouse(quarters: dg.PartitionsDefinition[str]) -> dg.AssetsDefinition:
    @dg.asset(
        name=WAREHOUSE,
        deps=[table.name for node in nodes() for table in node.tables],
        code_version=code_version(),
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
        for warning in close.reports.warnings:
            context.log.warning(warning)
        for problem in close.reports.problems:
            context.log.error(problem)
        report = "\n".join(close.reports.problems) or str(close.reports.page_of(close.quarter))
        facts = {
            "Version": publication.version,
            "Is new": publication.is_new,
            "Last stage": close.until.value,
            "Waits for a held warehouse": close.reports.is_warehouse_behind,
            "Report": report,
        }
        return dg.MaterializeResult(
            metadata={**facts, **close.figures},
            data_version=dg.DataVersion(f"{close.quarter}@{publication.version}"),
        )

    return warehouse


@contextmanager
def _as_failure(close: Close) -> Iterator[None]:
    try:
        yield
    except Blocked as error:  # The gate's own asset may be outside the selection, and so unseen.
        lines = [str(error), *_causes(close.records.values())]
        raise _failure("\n".join(lines), refused=True) from None
    except (PrudensError, OSError) as error:
        raise _failure(describe(error), refused=is_refusal(error)) from None


def _failure(message: str, *, refused: bool) -> dg.Failure:
    return dg.Failure(message, metadata={IS_REFUSAL: refused}, allow_retries=not refused)


def _causes(records: Iterable[StepRecord]) -> list[str]:
    return [line for r in records for c in r.checks if c.blocks for line in c.messages()]


def _data_version(close: Close, record: StepRecord, table: Table) -> dg.DataVersion:
    """Return the hash of the values. That of the file changes with pyarrow's version."""
    return dg.DataVersion(values_hash(close.store.path_of(record.tables[table.name].sha256)))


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
