"""The last asset of a close, which publishes the quarter."""

from typing import Any

import dagster as dg

from assets.run import QuarterRun, as_failure
from prudens.valuation.graph import nodes

WAREHOUSE = "warehouse"


def warehouse_asset(
    quarters: dg.PartitionsDefinition[str], code_version: str
) -> dg.AssetsDefinition:
    """Return the asset that depends on every table, and publishes them as one version."""

    @dg.asset(
        name=WAREHOUSE,
        deps=[table.name for node in nodes() for table in node.tables],
        code_version=code_version,
        group_name="publishing",
        partitions_def=quarters,
        kinds={"duckdb"},
    )
    def warehouse(
        context: dg.AssetExecutionContext, close: dg.ResourceParam[QuarterRun]
    ) -> dg.MaterializeResult[Any]:
        """Publish one version of the quarter in warehouse.duckdb, and write its reports."""
        with as_failure(close):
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
