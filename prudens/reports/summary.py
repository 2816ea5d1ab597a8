"""Builds the top of the report: the main figures against last quarter's, and any warnings."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from prudens.errors import left_out_in_words
from prudens.reports.blocks import Alert, ReportSection, Text
from prudens.reports.headlines import PROVISIONS, Headlines, headlines, last_comparable
from prudens.reports.labels import label, moment
from prudens.reports.numbers import MONEY, RATIO, Format, ReportFigure
from prudens.reports.results import QuarterResults
from prudens.reports.status import QuarterStatus, Record
from prudens.warehouse.records import ACCOUNTING_CHECKS

_CARDS = ("solvency_ratio", "own_funds", "scr", "mcr", "technical_provisions", "mcr_ratio")
_MILLIONS = Format(1, power=-6, suffix="\xa0m")
_MILLIONS_FROM = 5e6  # Below it, a tenth of a million would hide a quarter's movement.
_LINES_SHOWN = 2


@dataclass(frozen=True)
class Card:
    """One main figure, with its value in the quarter that it is compared with."""

    label: str
    figure: ReportFigure
    unit: str
    before: ReportFigure | None

    @property
    def change(self) -> ReportFigure | None:
        """Return the change since the earlier quarter, or None if that has no such figure."""
        return self.figure.change_from(self.before) if self.before else None


@dataclass(frozen=True)
class Notice:
    """An alarm or a warning, with any lines of detail."""

    title: Text
    lines: tuple[str | Text, ...] = ()
    is_check: bool = False
    """It repeats a failed quality check. Other notices are the report's own."""


@dataclass(frozen=True)
class Summary:
    """Everything that the report shows before its first section."""

    now: Headlines | None
    before: Headlines | None
    """The last earlier quarter that has figures in the same currency."""
    cards: list[Card]
    alarms: list[Notice]
    """Notices that stand above the figures. Warnings stand below them."""
    warnings: list[Notice]


def summarise(
    results: QuarterResults, status: QuarterStatus, sections: Sequence[ReportSection]
) -> Summary:
    """Return the report's summary. The alerts in `sections` are repeated as warnings."""
    if not status.is_closed:
        title = Text(f"{results.quarter} is not closed: the run failed, and there are no figures.")
        return Summary(None, None, [], [Notice(title, _errors(results, status.run))], [])
    quarters = headlines(results)
    now, before = quarters[-1], last_comparable(quarters)
    alarms = [*_later_run(results, status), *_shortfalls(now), *_stopped(status.run)]
    warnings = [*_failed_checks(results), *_ratio_notes(results)]
    warnings += [Notice(Text(caution)) for caution in now.cautions(before)] if before else []
    for section in sections:
        if alerts := tuple(block for block in section.blocks if isinstance(block, Alert)):
            warnings.append(Notice(Text(section.title), alerts))
    return Summary(now, before, _cards(now, before), alarms, warnings)


def rows_left_out(results: QuarterResults) -> list[str]:
    """Return a sentence for each input that had rows left out, for their status or by a setting."""
    counts = results.sums("rows_left_out", ["rows"], by=["asset", "reason"])
    return [
        left_out_in_words(table, ((row["reason"], row["rows"]) for row in rows))
        for table, rows in groupby(counts, key=lambda row: row["asset"])
    ]


def _cards(now: Headlines, before: Headlines | None) -> list[Card]:
    """Return the main figures as cards, with amounts in millions if all are large enough."""
    names = _CARDS if "scr" in now.figures else PROVISIONS[::-1]
    shown = {name: now.figures[name] for name in names if name in now.figures}
    amounts = [abs(float(figure)) for figure in shown.values() if figure.format != RATIO]
    money = _MILLIONS if min(amounts, default=0) >= _MILLIONS_FROM else MONEY
    cards = []
    for name, figure in shown.items():
        format, unit = (RATIO, "") if figure.format == RATIO else (money, now.currency)
        was = before.figures.get(name) if before else None
        cards.append(
            Card(label(name), figure.with_format(format), unit, was and was.with_format(format))
        )
    return cards


def _later_run(results: QuarterResults, status: QuarterStatus) -> list[Notice]:
    """Return an alarm if a later run may have made the figures out of date."""
    if not status.later_runs:
        return []
    last = status.later_runs[-1]
    outcome = "failed" if last["version"] is None else f"stopped at {last['stage']}"
    title = Text(
        f"These figures may be out of date. A later run, on {moment(last['finished_at'])}, "
        f"{outcome}, and what changed for it is not in this report."
    )
    return [Notice(title, _errors(results, last))]


def _errors(results: QuarterResults, run: Record) -> tuple[str, ...]:
    """Return the first lines of what each check that stopped the run found."""
    failed = results.query(
        "FROM history.quality_results WHERE run_id = ? AND severity = 'error' AND NOT success "
        "ORDER BY asset, expectation",
        run["run_id"],
    )
    return tuple(line for check in failed for line in _lines_of(check))


def _lines_of(check: Record) -> Sequence[str]:
    """Return all that a check on unread input found, or the first lines of any other."""
    sample = check["sample"] or ""
    return (
        sample.splitlines() if check["expectation"] in ACCOUNTING_CHECKS else _first_lines(sample)
    )


def _first_lines(sample: str | None) -> tuple[str, ...]:
    lines = (sample or "").splitlines()
    return (*lines[:_LINES_SHOWN], *(["… and more."] if lines[_LINES_SHOWN:] else []))


def _shortfalls(now: Headlines) -> list[Notice]:
    """Return an alarm for each of the MCR and SCR that eligible own funds do not cover."""
    return [
        Notice(Text(f"Eligible own funds do not cover the {name}: the ratio is ", ratio, "."))
        for name, item in (("MCR", "mcr_ratio"), ("SCR", "solvency_ratio"))
        if (ratio := now.figures.get(item)) and float(ratio) < 1
    ]


def _stopped(run: Record) -> list[Notice]:
    """Return an alarm if the run stopped before the stage `capital`."""
    if run["stage"] == "capital":
        return []
    return [Notice(Text(f"This run stopped at {run['stage']}, so there is no SCR and no ratio."))]


def _failed_checks(results: QuarterResults) -> list[Notice]:
    """Return a warning for each failed check. All that was not read comes first, and in full."""
    failed = results.rows("quality_results", by=["asset", "expectation"], success=False)
    unread = [row["sample"] for row in failed if row["expectation"] in ACCOUNTING_CHECKS]
    lines = tuple(line for sample in unread for line in sample.splitlines())
    notices = (
        [Notice(Text("Not all of the input is accounted for"), lines, is_check=True)]
        if lines
        else []
    )
    return notices + [
        Notice(
            Text(f"Not met: “{row['expectation'].rstrip('.')}”"),
            _first_lines(row["sample"]),
            is_check=True,
        )
        for row in failed
        if row["expectation"] not in ACCOUNTING_CHECKS
    ]


def _ratio_notes(results: QuarterResults) -> list[Notice]:
    """Return a warning for each of the two ratios that has a note in `capital`."""
    rows = [results.capital.get(item) for item in ("solvency_ratio", "mcr_ratio")]
    return [Notice(Text(f"{label(r['item'])}. {r['note']}")) for r in rows if r and r["note"]]
