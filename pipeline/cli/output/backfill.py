"""Prints a backfill: a line as each quarter ends, and then a table, warnings and errors."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count

from pipeline import terminal
from pipeline.operations.backfill import Outcome, Status

# The labels of the key figures worth a column, for the furthest stage that has any.
_HEADLINES = (
    ("Own funds", "SCR", "Solvency ratio"),
    ("Risk margin", "Technical provisions"),
    ("CRA", "UFR", "last liquid point", "first smoothing point"),
    ("Bonds with a yield",),
)
_MOST_COLUMNS = 4
_STYLES = {Status.FAILED: "red", Status.UNCHANGED: "dim", Status.SIGNED: "dim"}


def progress(total: int) -> Callable[[Outcome], None]:
    """Return a function that prints a numbered line for each of `total` quarters as it ends."""
    numbers = count(1)

    def show(outcome: Outcome) -> None:
        line = f"{next(numbers):>{len(str(total))}} of {total}  {outcome.quarter}  {outcome.status}"
        terminal.say(line, _STYLES.get(outcome.status, ""), stderr=True)

    return show


def show_summary(outcomes: Sequence[Outcome]) -> None:
    """Print a table of the quarters and their key figures, and then the notes."""
    labels = _headlines(outcomes)
    rows = [
        [
            str(each.quarter),
            each.status,
            str(each.version or ""),
            *(each.figures.get(label, "") for label in labels),
        ]
        for each in outcomes
    ]
    header = ["Quarter", "Result", "Version", *labels]
    terminal.show_table(header, rows, right=set(range(2, len(header))))
    if any(each.made_up and each.version for each in outcomes):
        terminal.say("The insurer is made up, and so are its figures.")
    for note in _by_message(outcomes, lambda each: [each.note] if each.note else []):
        terminal.say(note)
    counts = Counter(each.status for each in outcomes)
    terminal.say(", ".join(f"{counts[s]} {s}" for s in Status if counts[s]) + ".", "bold")


def show_findings(outcomes: Sequence[Outcome]) -> None:
    """Print the warnings of the closed quarters, and the errors of the others."""
    warnings = list(_warnings([each for each in outcomes if each.version]))
    for warning in warnings:
        terminal.warn(warning)
    if warnings:
        details = "SELECT quarter, sample FROM quality_results WHERE NOT success"
        terminal.say(f'For the rows: prudens sql "{details}"', stderr=True)
    for error in _by_message(outcomes, lambda each: each.errors):
        terminal.complain(f"Error: {error}")


def _warnings(outcomes: Sequence[Outcome]) -> Iterator[str]:
    """Yield each check's warnings in the words of its latest quarter.

    Other quarters in which it says something else are only named, as forty would fill the screen.
    """
    by_check: dict[tuple[str, str], list[tuple[Outcome, list[str]]]] = defaultdict(list)
    for each in outcomes:
        for check in each.failed_checks:
            by_check[check.table, check.expectation].append((each, terminal.messages_of(check)))
    for found in by_check.values():
        _, latest = found[-1]
        alike = _spans([each for each, messages in found if messages == latest])
        yield from (f"{alike}: {message}" for message in latest)
        if others := [each for each, messages in found if messages != latest]:
            yield f"{_spans(others)}: the same check warns, with other rows or figures."


def _headlines(outcomes: Sequence[Outcome]) -> list[str]:
    """Return the labels of the key figures to show.

    They are matched in part, because a label may carry a currency or an approach: `PLN UFR`.
    """
    labels = dict.fromkeys(label for each in outcomes for label in each.figures)
    for names in _HEADLINES:
        if found := [label for label in labels if _is_headline(label, names)]:
            return found[:_MOST_COLUMNS]
    return []


def _is_headline(label: str, names: Sequence[str]) -> bool:
    return any(name in label for name in names) and "not reported" not in label


def _by_message(
    outcomes: Sequence[Outcome], messages: Callable[[Outcome], Iterable[str]]
) -> list[str]:
    """Return each message once, after its quarters, as one bad cell can stop forty of them."""
    quarters = defaultdict(list)
    for each in outcomes:
        for message in dict.fromkeys(messages(each)):
            quarters[message].append(each)
    return [f"{_spans(found)}: {message}" for message, found in quarters.items()]


def _spans(outcomes: Sequence[Outcome]) -> str:
    """Return the quarters as text, with consecutive ones joined: "2016Q1 to 2016Q3, 2017Q1"."""
    quarters = [each.quarter for each in outcomes]
    starts = [q for q in quarters if q.shifted(-1) not in quarters]
    ends = [q for q in quarters if q.shifted(1) not in quarters]
    return ", ".join(f"{a}" if a == b else f"{a} to {b}" for a, b in zip(starts, ends, strict=True))
