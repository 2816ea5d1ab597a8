"""Measures `prudens diff` and the sensitivities on a large book, each beside a close of it."""

import io
import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pandas as pd

from benchmarks.close import MILLION, TEN_MILLION, compile_projection
from benchmarks.harness import Command, Disagreement, Measurement, agree, prudens

OPENING, CLOSING = "2018Q4", "2019Q1"
START, END = "2018-11-22", "2019-02-22"
SENSITIVITIES = "\n[sensitivities]\ncurves = true\nrisk_margin = true\nrules_2027 = true\n"
CLOSING_SETTINGS = f"""
[valuation]
date = {END}

[products.term]
mortality_factor = 0.8
"""
MOVING_STEPS = ["time", "exits", "new_business", "data", "assumptions", "curve", "fund_values"]
FIGURES = ["best_estimate", "risk_margin", "scr", "own_funds"]

# Of a hundred policies, three leave, one has its sum raised, and three are sold again as new.
LATER_POLICIES = f"""
WITH drawn AS (
    SELECT *, hash(policy_id) % 100 AS lot, if(product = 'unit_linked', 0, NULL) AS empty_fund
    FROM read_csv($opening)
), later AS (
    SELECT * REPLACE (
        sum_assured + if(lot = 3, 10000, 0) AS sum_assured,
        coalesce(round(fund_value * 1.03), empty_fund) AS fund_value
    )
    FROM drawn
    WHERE lot >= 3 AND coalesce(issue_date + to_years(term_years) > DATE '{END}', true)
    UNION ALL
    SELECT * REPLACE (
        'N' || policy_id AS policy_id,
        DATE '{START}' + CAST(lot * 10 AS INTEGER) AS issue_date,
        empty_fund AS fund_value
    )
    FROM drawn WHERE lot IN (4, 5, 6)
)
SELECT * EXCLUDE (lot, empty_fund) FROM later ORDER BY hash(policy_id)
"""


def million() -> Iterator[Measurement]:
    """Yield the time and memory of both analyses on a million policies."""
    return _compare(MILLION)


def ten_million() -> Iterator[Measurement]:
    """Yield the time and memory of both analyses on ten million policies."""
    return _compare(TEN_MILLION)


def _compare(policies: int) -> Iterator[Measurement]:
    compile_projection()
    with TemporaryDirectory() as scratch:
        plain, varied = Path(scratch, "plain"), Path(scratch, "varied")
        prudens(Path(scratch), "init", plain.name, "--policies", str(policies))
        shutil.copytree(plain, varied)
        add_later_quarter(plain)
        close = prudens(plain, "run", OPENING)
        prudens(plain, "run", CLOSING)
        opening, closing = (_closed_figures(plain, quarter) for quarter in (OPENING, CLOSING))
        diff = prudens(plain, "diff", OPENING, CLOSING)
        _check_steps(_rows(diff).set_index("step")[FIGURES], opening, closing)
        yield _beside(close, diff, f"`prudens diff`, two quarters of {policies:,} policies")
        shutil.rmtree(plain)

        with (varied / "prudens.toml").open("a", encoding="utf-8") as settings:
            settings.write(SENSITIVITIES)
        run = prudens(varied, "run", OPENING)
        query = "SELECT * FROM sensitivities WHERE is_valued ORDER BY position"
        cases = _rows(prudens(varied, "sql", query))
        _check_cases(cases[FIGURES], opening)
        work = f"`prudens run`, {policies:,} policies on {len(cases) - 1} other curves and for 2027"
        yield _beside(close, run, work)


def add_later_quarter(workspace: Path) -> None:
    """Give the Belgrade example a quarter with other policies, rates and expected deaths.

    Its extract lists the policies in another order.
    """
    inputs = workspace / "inputs"
    opening, closing = inputs / OPENING, inputs / CLOSING
    shutil.copytree(opening, closing, ignore=shutil.ignore_patterns("policies.csv"))
    (closing / "prudens.toml").write_text(CLOSING_SETTINGS, "utf-8")
    with duckdb.connect() as database:
        database.execute("SET enable_progress_bar = false")
        later = database.sql(LATER_POLICIES, params={"opening": str(opening / "policies.csv")})
        later.write_csv(str(closing / "policies.csv"))
    for name, day, value, factor in (
        ("trades.csv", "trade_date", "unit_price", 1.01),
        ("rates/made_up_euro.csv", "date", "rate", 0.9),
        ("rates/dollar.csv", "date", "rate", 1.0),
        ("exchange_rates.csv", "date", "rate", 1.005),
    ):
        rows = pd.read_csv(inputs / name)
        moved = rows.assign(**{day: END, value: rows[value] * factor})
        pd.concat([rows, moved]).to_csv(inputs / name, index=False)


def _closed_figures(workspace: Path, quarter: str) -> "pd.Series[float]":
    """Return the FIGURES that a quarter's close has published."""
    query = f"""
        SELECT * FROM (
            SELECT sum(best_estimate) AS best_estimate, sum(risk_margin) AS risk_margin
            FROM provisions WHERE quarter = '{quarter}'
        ), (PIVOT (SELECT item, amount FROM capital WHERE quarter = '{quarter}')
            ON item IN ('scr', 'own_funds') USING sum(amount))
    """
    return _rows(prudens(workspace, "sql", query))[FIGURES].iloc[0]


def _check_steps(lines: pd.DataFrame, opening: pd.Series, closing: pd.Series) -> None:
    """Require that the steps lead from one close to the other, and that each movement shows."""
    steps = lines.drop(["opening", "remainder", "closing"])
    agree("the steps and the closes", opening + steps.sum(skipna=False), closing, rtol=1e-9)
    if not steps.loc[MOVING_STEPS, "best_estimate"].all():
        raise Disagreement("whether every kind of movement moves the best estimate")


def _check_cases(cases: pd.DataFrame, closed: pd.Series) -> None:
    """Require that the first case is the plain close, and that rates move it both ways."""
    agree("the reported case and the close", cases.iloc[0], closed, rtol=1e-12)
    reported, lower_rates, higher_rates = cases["best_estimate"].iloc[:3]
    if not higher_rates < reported < lower_rates:
        raise Disagreement("how rates move the best estimate")


def _rows(command: Command) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(command.output))


def _beside(close: Command, command: Command, work: str) -> Measurement:
    return Measurement(
        work,
        f"a close of them, in {close.peak_gib:.1f} GiB and {close.cpu_seconds:,.0f} CPU seconds",
        command.seconds,
        close.seconds,
        note=f"{command.cpu_seconds:,.0f} CPU seconds",
        peak_gib=command.peak_gib,
    )
