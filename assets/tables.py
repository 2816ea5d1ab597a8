"""Turns each node of the graph into Dagster assets, with its suites as blocking checks."""

import warnings
from collections.abc import Iterator
from typing import Any

import dagster as dg

from assets.run import QuarterRun, as_failure, causes, failure
from prudens import batches
from prudens.batches import Batches
from prudens.lineage.figure import from_rows
from prudens.quarter import Quarter
from prudens.tables.audit import FIGURE_LINEAGE
from prudens.tables.curves import CURVE_HISTORY, CURVES
from prudens.tables.table import Table
from prudens.valuation.curve_history import reads_earlier_curves
from prudens.valuation.graph import Node, nodes
from prudens.warehouse.records import StepRecord
from prudens.warehouse.values import values_hash
from prudens.workspace import Workspace

CHECK = "quality"


def table_assets(
    workspace: Workspace, quarters: dg.PartitionsDefinition[str], code_version: str
) -> list[dg.AssetsDefinition]:
    """Return an asset for each table of a close, partitioned by quarter."""
    across_quarters = {CURVE_HISTORY.name: _earlier_curves(workspace, quarters)}
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        return [
            _assets_of(node, quarters, across_quarters.get(node.name, []), code_version)
            for node in nodes()
        ]


def _earlier_curves(
    workspace: Workspace, quarters: dg.PartitionsDefinition[str]
) -> list[dg.AssetDep]:
    """Return the curve history's dependence on earlier quarters, if any quarter has it."""
    names = quarters.get_partition_keys()
    # Settings are slow to read, and all quarters without a folder have the same: one answers.
    with_folder = set(map(str, workspace.quarters()))
    stand_in = max(set(names) - with_folder, default="")
    asked = {name: name if name in with_folder else stand_in for name in names}
    reads = {q: reads_earlier_curves(workspace, Quarter.parse(q)) for q in set(asked.values())}
    readers = [name for name in names if reads[asked[name]]]
    read_by = {name: later for name in names if (later := [r for r in readers if r > name])}
    mapping = dg.StaticPartitionMapping(read_by)
    return [dg.AssetDep(CURVES.name, partition_mapping=mapping)] if read_by else []


def _assets_of(
    node: Node,
    quarters: dg.PartitionsDefinition[str],
    across_quarters: list[dg.AssetDep],
    code_version: str,
) -> dg.AssetsDefinition:
    checks = [
        dg.AssetCheckSpec(
            CHECK,
            asset=table.name,
            description="The table's suites of expectations and named checks. Only errors block.",
            blocking=True,
            partitions_def=quarters,
        )
        for table in node.tables
    ]

    @dg.multi_asset(
        name=node.name,
        description=node.description,
        specs=[
            _spec(node, table, quarters, across_quarters, code_version) for table in node.tables
        ],
        check_specs=checks,
        can_subset=True,
    )
    def run(
        context: dg.AssetExecutionContext, close: dg.ResourceParam[QuarterRun]
    ) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
        with as_failure(close):
            record = close.resolve(node)
        for table in node.tables:
            key = dg.AssetKey(table.name)
            if record.passed and key in context.selected_asset_keys:
                yield dg.MaterializeResult(
                    asset_key=table.name,
                    metadata=_metadata(record, table, code_version) | _tree(close, record, table),
                    data_version=_data_version(close, record, table),
                )
            was_checked = record.passed or any(c.table == table.name for c in record.checks)
            if was_checked and dg.AssetCheckKey(key, CHECK) in context.selected_asset_check_keys:
                yield _check_result(record, table)
        if not record.passed:
            raise failure("\n".join(causes([record])), refused=True)

    return run


def _spec(
    node: Node,
    table: Table,
    quarters: dg.PartitionsDefinition[str],
    across_quarters: list[dg.AssetDep],
    code_version: str,
) -> dg.AssetSpec:
    columns = [dg.TableColumn(c.name, c.kind, c.comment) for c in table.all_columns]
    return dg.AssetSpec(
        table.name,
        deps=[*node.parents, *across_quarters],
        code_version=code_version,
        description=f"{table.comment}\n\n{node.description}",
        group_name=node.step.stage.value if node.step else "inputs",
        partitions_def=quarters,
        skippable=True,
        metadata={"dagster/column_schema": dg.TableSchema(columns)},
    )


def _data_version(close: QuarterRun, record: StepRecord, table: Table) -> dg.DataVersion:
    """Return the hash of the values, because that of the file changes with pyarrow's version.

    A table of several batches takes too long to read again, so it gets the file's hash.
    """
    stored = record.tables[table.name]
    if stored.rows > batches.BATCH_ROWS:
        return dg.DataVersion(stored.sha256)
    return dg.DataVersion(values_hash(close.store.path_of(stored.sha256)))


def _metadata(record: StepRecord, table: Table, code_version: str) -> dict[str, Any]:
    stored = record.tables[table.name]
    lineage = {
        "Not applicable": record.not_applicable,
        "SHA-256": stored.sha256,
        "Code version": code_version,
        "Parents": {name: parent.sha256 for name, parent in record.parents.items()},
        "Input files": {file.path: file.sha256 for file in record.files},
    }
    known = {label: value for label, value in lineage.items() if value}
    return {**record.figures, "dagster/partition_row_count": stored.rows, **known}


def _tree(close: QuarterRun, record: StepRecord, table: Table) -> dict[str, Any]:
    """Return, for the lineage table, the figures that have an article, each with its parts."""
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
