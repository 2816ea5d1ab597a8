"""The first screen: the main figures against last quarter's, and what a reader must know."""

from collections.abc import Sequence
from dataclasses import dataclass

from prudens.reports.blocks import Alert, Section, Text
from prudens.reports.headlines import PROVISIONS, Headlines, headlines
from prudens.reports.labels import label, moment
from prudens.reports.numbers import MONEY, RATIO, Figure, Format
from prudens.reports.results import Results
from prudens.reports.standing import Record, Standing

_CARDS = ("solvency_ratio", "own_funds", "scr", "mcr", "technical_provisions", "mcr_ratio")
_MILLIONS = Format(1, power=-6, suffix="\xa0m")
_MILLIONS_FROM = 5e6  # Below it, a tenth of a million would hide a quarter's movement.
_LINES_SHOWN = 2


@dataclass(frozen=True)
class Card:
    label: str
    figure: Figure
    unit: str
    before: Figure | None

    @property
    def change(self) -> Figure | None:
        return self.figure.change_from(self.before) if self.before else None


@dataclass(frozen=True)
class Notice:
    title: Text
    lines: tuple[str | Text, ...] = ()


@dataclass(frozen=True)
class Summary:
    now: Headlines | None
    before: Headlines | None
    cards: list[Card]
    alarms: list[Notice]
    """These stand above the figures."""
    warnings: list[Notice]


def summarise(results: Results, standing: Standing, sections: Sequence[Section]) -> Summary:
    if not standing.is_closed:
        title = Text(f"{results.quarter} is not closed: the run failed, and there are no figures.")
        return Summary(None, None, [], [Notice(title, _errors(results, standing.run))], [])
    *earlier, now = headlines(results)
    comparable = [q for q in earlier if q.currency == now.currency and q.figures]
    before = comparable[-1] if comparable and now.figures else None
    alarms = [*_later_run(results, standing), *_shortfalls(now), *_stopped(standing.run)]
    warnings = [*_failed_checks(results), *_unchecked(results), *_other_basis(now, before)]
    for section in sections:
        if alerts := tuple(block for block in section.blocks if isinstance(block, Alert)):
            warnings.append(Notice(Text(section.title), alerts))
    return Summary(now, before, _cards(now, before), alarms, warnings)


def _cards(now: Headlines, before: Headlines | None) -> list[Card]:
    names = _CARDS if "scr" in now.figures else PROVISIONS[::-1]
    shown = {name: now.figures[name] for name in names if name in now.figures}
    amounts = [abs(float(figure)) for figure in shown.values() if figure.format != RATIO]
    money = _MILLIONS if min(amounts, default=0) >= _MILLIONS_FROM else MONEY
    cards = []
    for name, figure in shown.items():
        format, unit = (RATIO, "") if figure.format == RATIO else (money, now.currency)
        was = before.figures.get(name) if before else None
        cards.append(Card(label(name), figure.written(format), unit, was and was.written(format)))
    return cards


def _later_run(results: Results, standing: Standing) -> list[Notice]:
    if not standing.later_runs:
        return []
    last = standing.later_runs[-1]
    outcome = "failed" if last["version"] is None else f"stopped at {last['stage']}"
    title = Text(
        f"These figures may be out of date. A later run, on {moment(last['finished_at'])}, "
        f"{outcome}, and what changed for it is not in this report."
    )
    return [Notice(title, _errors(results, last))]


def _errors(results: Results, run: Record) -> tuple[str, ...]:
    failed = results.query(
        "FROM history.quality_results WHERE run_id = ? AND severity = 'error' AND NOT success "
        "ORDER BY asset, expectation",
        run["run_id"],
    )
    return tuple(line for check in failed for line in _sample(check["sample"]))


def _sample(sample: str | None) -> tuple[str, ...]:
    lines = (sample or "").splitlines()
    return (*lines[:_LINES_SHOWN], *(["… and more."] if lines[_LINES_SHOWN:] else []))


def _shortfalls(now: Headlines) -> list[Notice]:
    return [
        Notice(Text(f"Eligible own funds do not cover the {name}: the ratio is ", ratio, "."))
        for name, item in (("MCR", "mcr_ratio"), ("SCR", "solvency_ratio"))
        if (ratio := now.figures.get(item)) and float(ratio) < 1
    ]


def _stopped(run: Record) -> list[Notice]:
    if run["stage"] == "capital":
        return []
    return [Notice(Text(f"This run stopped at {run['stage']}, so there is no SCR and no ratio."))]


def _failed_checks(results: Results) -> list[Notice]:
    return [
        Notice(Text(f"Not met: “{row['expectation'].rstrip('.')}”"), _sample(row["sample"]))
        for row in results.rows("quality_results", by=["asset", "expectation"], success=False)
    ]


def _unchecked(results: Results) -> list[Notice]:
    rows = [results.capital.get(item) for item in ("solvency_ratio", "mcr_ratio")]
    return [Notice(Text(f"{label(r['item'])}. {r['note']}")) for r in rows if r and r["note"]]


def _other_basis(now: Headlines, before: Headlines | None) -> list[Notice]:
    changes = []
    if before and before.regime != now.regime:
        changes.append(f"{before.quarter} was closed under the {before.regime} rules")
    if before and before.is_internal_model != now.is_internal_model:
        approach = "internal model" if before.is_internal_model else "standard formula"
        changes.append(f"{before.quarter} was reported on the {approach}")
    return [Notice(Text(f"{change}, so the two are not like for like.")) for change in changes]
