"""Reports what an auditor asks for: the checks, the overrides, the inputs and the versions."""

import json
import re

from prudens.quarter import Quarter
from prudens.reports.blocks import (
    Block,
    Cell,
    Code,
    Note,
    ReportSection,
    ReportTable,
    Text,
    section,
)
from prudens.reports.labels import moment
from prudens.reports.results import QuarterResults
from prudens.reports.settings import setting_text

# The settings that take the place of what Prudens would derive, or take from the rules.
_OVERRIDES = re.compile(
    r"curves\.\w+\.(cra_bp|ufr|last_liquid_point|convergence_point|alpha|va_bp|ma_bp"
    r"|(liquidity|stand_in)\..+)"
    r"|valuation\.(regime|symmetric_adjustment|volatility_adjustment)"
    r"|undertaking\.mcr_absolute_floor"
)
_TABLES_PER_ROW = 3  # Dozens of tables in one list would fill pages.


@section(order=900)
def quality(results: QuarterResults) -> ReportSection | None:
    """Return the section that counts the checks passed and lists the warnings."""
    table = "quality_results"
    if not (totals := results.sums(table, ["*"])):
        return None
    passed = {row["asset"]: row for row in results.sums(table, ["*"], by=["asset"], success=True)}
    failed = results.rows(table, by=["asset", "expectation"], success=False)
    [total_passed] = results.sums(table, ["*"], success=True)
    blocks: list[Block] = [
        Text(
            *(total_passed.figure("*"), " of ", totals[0].figure("*"), " checks passed. "),
            "An error stops a run, so a published version can hold only warnings.",
        )
    ]
    if failed:
        warnings = [
            [row["asset"], row["expectation"], row.figure("unexpected_count"), row["sample"]]
            for row in failed
        ]
        blocks.append(
            ReportTable("Warnings", ["Table", "What should hold", "Cases", "Found"], warnings)
        )
    cells: list[list[Cell | Text]] = []
    for row in results.sums(table, ["*"], by=["asset"]):
        passed_count = passed[row["asset"]].figure("*") if row["asset"] in passed else "None"
        cells.append([row["asset"], Text(passed_count, "\xa0of\xa0", row.figure("*"))])
    height = -(-len(cells) // _TABLES_PER_ROW)
    cells += [[None, None]] * (height * _TABLES_PER_ROW - len(cells))
    rows = [[cell for pair in cells[row::height] for cell in pair] for row in range(height)]
    blocks.append(
        ReportTable("Checks by table", ["Table", "Passed"] * _TABLES_PER_ROW, rows, folded=True)
    )
    return ReportSection("Quality checks", blocks)


@section(order=910)
def audit_trail(results: QuarterResults) -> ReportSection:
    """Return the section on overrides, input files, versions, signatures and software."""
    blocks = [_overrides(results), _files(results), _log(results), _software(results)]
    return ReportSection("Inputs and audit trail", blocks)


def _overrides(results: QuarterResults) -> Block:
    rows = [[k, setting_text(v)] for k, v in results.settings.items() if _OVERRIDES.fullmatch(k)]
    if (day := results.settings["valuation.date"]) != str(Quarter.parse(results.quarter).last_day):
        rows.append(["valuation.date", day])
    if results.settings.get("risk_margin.method", "full") != "full":
        rows.append(["risk_margin.method", results.settings["risk_margin.method"]])
    if not rows:
        return Text("No setting overrides a derived curve parameter or the choice of rules.")
    note = "Each takes the place of what would be derived. Assumptions has every setting."
    return ReportTable("Overrides and judgements", ["Setting", "Given as"], rows, note)


def _files(results: QuarterResults) -> ReportTable:
    files = results.query(
        "SELECT DISTINCT input_file, read_as, sha256 FROM lineage "
        "WHERE quarter = ? AND input_file IS NOT NULL ORDER BY ALL",
        results.quarter,
        within=results.quarter,
    )
    rows = [[file["input_file"], file["read_as"], Code(file["sha256"])] for file in files]
    note = "store/objects/ keeps a copy of each file, named by its hash."
    return ReportTable(
        "Input files", ["File", "Read as", "SHA-256"], rows, note, folded=len(rows) > 30
    )


def _log(results: QuarterResults) -> ReportTable:
    """Return the table of the quarter's runs and sign-offs, in order of time."""
    events = []
    for run in results.query("FROM history.runs WHERE quarter = ?", results.quarter):
        what = f"Version {run['version']} published" if run["version"] else "A run failed"
        events.append((run["finished_at"], f"{what}, until {run['stage']}."))
    for entry in results.query("FROM history.sign_offs WHERE quarter = ?", results.quarter):
        how = f"by {entry['signed_by']}" if entry["signed_by"] else f"because: {entry['reason']}"
        what = f"Version {entry['version']} {entry['action']} {how}"
        what += f" (account {entry['account']})."
        if entry["warnings"]:
            what += f" Warnings open then: {len(entry['warnings'].splitlines())}."
        events.append((entry["logged_at"], what))
    rows = [[moment(time), what] for time, what in sorted(events)]
    return ReportTable("Versions and signatures", ["When", "What"], rows)


def _software(results: QuarterResults) -> Block:
    [run] = results.rows("runs")
    packages = ", ".join(" ".join(each) for each in json.loads(run["package_versions"]).items())
    return Note(f"Run {run['run_id']}, with {packages}.")
