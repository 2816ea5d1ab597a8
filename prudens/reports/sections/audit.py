"""What an auditor asks for: the checks, the overrides, the inputs and the versions."""

import json
import re
from typing import Any

from prudens.quarter import Quarter
from prudens.reports.blocks import Block, Cell, Code, Grid, Note, Section, Text, section
from prudens.reports.labels import moment
from prudens.reports.results import Results

# The settings that take the place of what Prudens would derive, or take from the rules.
_OVERRIDES = re.compile(
    r"curves\.\w+\.(cra_bp|ufr|last_liquid_point|convergence_point|alpha|va_bp|ma_bp"
    r"|(liquidity|stand_in)\..+)"
    r"|valuation\.(regime|symmetric_adjustment|volatility_adjustment)"
    r"|undertaking\.mcr_absolute_floor"
)
_ABREAST = 3  # Dozens of tables in one list would fill pages.


@section(order=900)
def quality(results: Results) -> Section | None:
    table = "quality_results"
    if not (totals := results.sums(table, ["*"])):
        return None
    passed = {row["asset"]: row for row in results.sums(table, ["*"], by=["asset"], success=True)}
    failed = results.rows(table, by=["asset", "expectation"], success=False)
    [good] = results.sums(table, ["*"], success=True)
    blocks: list[Block] = [
        Text(
            *(good.figure("*"), " of ", totals[0].figure("*"), " checks passed. "),
            "An error stops a run, so a published version can hold only warnings.",
        )
    ]
    if failed:
        warnings = [
            [row["asset"], row["expectation"], row.figure("unexpected_count"), row["sample"]]
            for row in failed
        ]
        blocks.append(Grid("Warnings", ["Table", "What should hold", "Cases", "Found"], warnings))
    cells: list[list[Cell | Text]] = []
    for row in results.sums(table, ["*"], by=["asset"]):
        held = passed[row["asset"]].figure("*") if row["asset"] in passed else "None"
        cells.append([row["asset"], Text(held, "\xa0of\xa0", row.figure("*"))])
    height = -(-len(cells) // _ABREAST)
    cells += [[None, None]] * (height * _ABREAST - len(cells))
    rows = [[cell for pair in cells[row::height] for cell in pair] for row in range(height)]
    blocks.append(Grid("Checks by table", ["Table", "Passed"] * _ABREAST, rows, folded=True))
    return Section("Quality checks", blocks)


@section(order=910)
def audit_trail(results: Results) -> Section:
    blocks = [_overrides(results), _files(results), _log(results), _software(results)]
    return Section("Inputs and audit trail", blocks)


def _overrides(results: Results) -> Block:
    rows = [[k, _plain(v)] for k, v in results.settings.items() if _OVERRIDES.fullmatch(k)]
    if (day := results.settings["valuation.date"]) != str(Quarter.parse(results.quarter).last_day):
        rows.append(["valuation.date", day])
    if results.settings.get("risk_margin.method", "full") != "full":
        rows.append(["risk_margin.method", results.settings["risk_margin.method"]])
    if not rows:
        return Text("No setting overrides a derived curve parameter or the choice of rules.")
    note = "Each takes the place of what would be derived. The table settings has every setting."
    return Grid("Overrides and judgements", ["Setting", "Given as"], rows, note)


def _plain(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return f"{value:,.0f}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _files(results: Results) -> Grid:
    files = results.query(
        "SELECT DISTINCT input_file, read_as, sha256 FROM lineage "
        "WHERE quarter = ? AND input_file IS NOT NULL ORDER BY ALL",
        results.quarter,
        within=results.quarter,
    )
    rows = [[file["input_file"], file["read_as"], Code(file["sha256"])] for file in files]
    note = "store/objects/ keeps a copy of each file, named by its hash."
    return Grid("Input files", ["File", "Read as", "SHA-256"], rows, note, folded=len(rows) > 30)


def _log(results: Results) -> Grid:
    events = []
    for run in results.query("FROM history.runs WHERE quarter = ?", results.quarter):
        what = f"Version {run['version']} published" if run["version"] else "A run failed"
        events.append((run["finished_at"], f"{what}, until {run['stage']}."))
    for entry in results.query("FROM history.sign_offs WHERE quarter = ?", results.quarter):
        how = f"by {entry['signed_by']}" if entry["signed_by"] else f"because: {entry['reason']}"
        what = f"Version {entry['version']} {entry['action']} {how}"
        events.append((entry["logged_at"], f"{what} (account {entry['account']})."))
    rows = [[moment(time), what] for time, what in sorted(events)]
    return Grid("Versions and signatures", ["When", "What"], rows)


def _software(results: Results) -> Block:
    [run] = results.rows("runs")
    packages = ", ".join(" ".join(each) for each in json.loads(run["package_versions"]).items())
    return Note(f"Run {run['run_id']}, with {packages}.")
