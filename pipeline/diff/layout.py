"""Prints the analysis of change as a table for a terminal, or as CSV."""

from collections.abc import Mapping, Sequence

import numpy as np

from pipeline import terminal
from pipeline.diff.differences import NO_STEP
from prudens.analysis.change.walk import FIGURES, ChangeLine
from prudens.reports.numbers import RATIO

HEADINGS = ("Best estimate", "Risk margin", "SCR", "Own funds", "Ratio")
_LEVELS = ("opening", "closing")

Details = Mapping[str, Sequence[str]]


def write_csv(lines: Sequence[ChangeLine], details: Details) -> None:
    """Write a row for each line. Differences that belong to no step are on the remainder's."""
    terminal.write_csv([["step", *FIGURES, "detail"]])
    for line in lines:
        amounts = ["" if np.isnan(amount) else float(amount) for amount in line.amounts]
        terminal.write_csv([[line.name, *amounts, " | ".join(_details(line, details))]])


def show(lines: Sequence[ChangeLine], details: Details) -> None:
    """Print the table of the known figures, and below it what differs in each step."""
    known = np.flatnonzero(~np.isnan(lines[0].amounts)).tolist()
    if known:
        rows = [
            [line.label.replace(" version ", "@"), *(_cell(line, n) for n in known)]
            for line in lines
        ]
        terminal.show_table(
            ["", *(HEADINGS[n] for n in known)], rows, set(range(1, len(known) + 1))
        )
    for line in lines:
        if texts := _details(line, details):
            terminal.say("In no step" if line.name == "remainder" else line.label, "bold")
            for text in texts:
                terminal.say(f"  {text}")
    if not details:
        terminal.say("No input or setting differs.")


def _details(line: ChangeLine, details: Details) -> list[str]:
    found = details.get(NO_STEP if line.name == "remainder" else line.name, ())
    return [text for text in (line.note, *found) if text]


def _cell(line: ChangeLine, position: int) -> str:
    amount, is_ratio = line.amounts[position], FIGURES[position] == "solvency_ratio"
    if np.isnan(amount):
        return "see below"
    if line.name in _LEVELS:
        return RATIO(amount) if is_ratio else f"{amount:,.0f}"
    rounded = round(100 * amount, 1) if is_ratio else round(amount)
    if not rounded:
        return "0"
    return f"{rounded:+.1f}" if is_ratio else f"{rounded:+,}"
