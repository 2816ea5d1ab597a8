"""Prints whether a version is intact, whether it is reproduced, and what to do if it is not."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from pipeline import terminal
from pipeline.audit.verify.intact import Integrity, fingerprint
from pipeline.audit.verify.reproduced import Reproduction
from pipeline.releases import (
    FIRST_COMMIT,
    Correction,
    closing_commit,
    corrections,
    corrections_since,
    is_by_this_code,
    release_of,
)
from pipeline.version import code_version, package_versions
from prudens.errors import PrudensError
from prudens.reports.numbers import RATE
from prudens.warehouse.records import RunRecord

TABLES_DETAILED = 3
"""How many tables of another release's version are shown by row. The first cause the rest."""
FIGURES_NAMED = 6
_LABELS = {
    "best_estimate": "Best estimate",
    "risk_margin": "Risk margin",
    "scr": "SCR",
    "mcr": "MCR",
    "own_funds": "Own funds",
    "solvency_ratio": "Solvency ratio",
}


def conclude(
    run: RunRecord, integrity: Integrity, reproduction: Reproduction, *, is_pack: bool, strict: bool
) -> None:
    """Print the findings. Raise if the command is to end with status 1."""
    name = f"{run.quarter} version {run.version}"
    faults = integrity.faults + ([] if reproduction.holds else _unknown_release_faults(run))
    terminal.say(f"{name} was closed by {release_of(run)}.")
    terminal.say(f"Fingerprint of the version: {fingerprint(run)}")
    for entry, digest in integrity.history.items():
        terminal.say(f"Fingerprint of the history up to entry {entry}: {digest}")

    terminal.say(f"\nIntact: {'no' if faults else 'yes'}", "bold")
    for line in integrity.checked:
        terminal.say(f"  Checked {line}.")
    for line in integrity.unchecked:
        terminal.warn(line)
    for line in faults:
        terminal.complain(f"  {line}")

    terminal.say(f"\nReproduced: {'yes' if reproduction.holds else 'no'}", "bold")
    _show_reproduction(run, reproduction)
    if not faults and not reproduction.holds:
        _show_headlines(reproduction)
        for line in _causes_and_remedy(run, reproduction, is_pack):
            terminal.say(line)

    terminal.say("")
    caveat = " Not everything could be checked: see the warning." if integrity.unchecked else ""
    if faults:
        raise PrudensError(f"{name} fails verification: it is not intact.")
    if reproduction.holds:
        terminal.say(f"{name} is verified.{caveat}", "bold")
    elif is_by_this_code(run):
        raise PrudensError(
            f"{name} fails verification: the release that closed it does not reproduce it."
        )
    elif strict:
        raise PrudensError(f"{name} is intact, not reproduced, which --strict refuses.")
    else:
        terminal.say(f"{name} is intact, not reproduced.{caveat}", "bold")


def unexplained(reproduction: Reproduction, since: Sequence[Correction]) -> list[str]:
    """Return the moved figures and refused tables that none of these corrections lists.

    A correction of how an input is read accounts for any figure, if it changes that input's rows.
    """
    moved = [name for name in reproduction.moved if not any(c.can_move(name) for c in since)]
    if any(c.can_move(name) for c in since for name in reproduction.read_otherwise):
        moved = []
    listed = {table for correction in since for table in correction.refuses}
    return moved + [
        f"the refusal of {name}" for name in reproduction.refusals if name not in listed
    ]


def _unknown_release_faults(run: RunRecord) -> list[str]:
    """Return a fault if other figures are put down to code that cannot have written this record."""
    if run.published or closing_commit(run) or is_by_this_code(run):
        return []
    return [
        f"The run's record is in the form that only release {FIRST_COMMIT} wrote, but names the "
        f"code {run.code_version}. The record is altered, or that installation was edited."
    ]


def _show_reproduction(run: RunRecord, reproduction: Reproduction) -> None:
    same_code = is_by_this_code(run)
    code = "the same release" if same_code else f"another release, Prudens {code_version()}"
    terminal.say(f"  Recomputed from the stored input files by {code}.")
    if changes := _library_changes(run):
        terminal.say(f"  Other libraries than at the close: {', '.join(changes)}.")
    differing = reproduction.differences
    agree = reproduction.tables_compared - len(differing)
    terminal.say(f"  {agree} of {reproduction.tables_compared} tables compared agree.")
    show = terminal.complain if same_code else terminal.say
    for table, reason in reproduction.refusals.items():
        show(f"  This Prudens refuses {table}, and computes nothing that rests on it: {reason}")
    detailed = list(differing)[: None if same_code else TABLES_DETAILED]
    for table in detailed:
        for phrase in differing[table]:
            show(f"  Recomputing gives another {table}: {phrase}.")
    if others := [table for table in differing if table not in detailed]:
        show(f"  These tables differ too: {', '.join(others)}.")
    for line in reproduction.record_faults:
        show(f"  {line}")


def _library_changes(run: RunRecord) -> list[str]:
    then, now = run.package_versions, package_versions()
    return [
        f"{name} {then[name]} then, {now[name]} now"
        for name in then
        if name in now and then[name] != now[name]
    ]


def _show_headlines(reproduction: Reproduction) -> None:
    then, now = asdict(reproduction.then), asdict(reproduction.now)
    rows = []
    for name, label in _LABELS.items():
        if then[name] is None:
            continue
        form = ".2%" if name == "solvency_ratio" else ",.2f"
        level = RATE if name == "solvency_ratio" else "{:,.2f}".format
        if now[name] is None:
            rows.append((label, level(then[name]), "not computed", ""))
        else:
            change = format(now[name] - then[name], f"+z{form}").replace("%", " points")
            rows.append((label, level(then[name]), level(now[name]), change))
    if rows:
        terminal.show_table(("", "Then", "Now", "Change"), rows, right={1, 2, 3})


def _causes_and_remedy(run: RunRecord, reproduction: Reproduction, is_pack: bool) -> Iterator[str]:
    if not is_by_this_code(run):
        yield from _corrections(run, reproduction)
        yield from _remedy(run, is_pack)
    elif _library_changes(run):
        yield "The libraries may be the cause. Install those of the close, and verify again."


def _corrections(run: RunRecord, reproduction: Reproduction) -> Iterator[str]:
    since = corrections_since(run)
    yield "Corrections since that release:" + ("" if since else " none is listed.")
    for each in since:
        moves = f" It moves {', '.join(each.moves)}." if each.moves else ""
        refuses = f" It can refuse {', '.join(each.refuses)}." if each.refuses else ""
        alters = f" It alters {', '.join(each.commands)}." if each.commands else ""
        yield f"  - {each.wrong} ({each.article}){moves}{refuses}{alters}"
    if later := sorted(set(run.corrections) - {each.name for each in corrections()}):
        yield f"That release has corrections that this one lacks: {', '.join(later)}. Upgrade."
    elif names := unexplained(reproduction, since):
        more = f" and {len(names) - FIGURES_NAMED} more" if len(names) > FIGURES_NAMED else ""
        yield f"No listed correction accounts for {', '.join(names[:FIGURES_NAMED])}{more}."


def _remedy(run: RunRecord, is_pack: bool) -> Iterator[str]:
    commit = closing_commit(run)
    if commit is None or commit.endswith("-dirty"):
        origin = f"was {commit} (with uncommitted changes)" if commit else "recorded no commit"
        yield (
            f"\nIts code {origin}. Only the installation that closed it, "
            f"Prudens {run.code_version}, is sure to reproduce it."
        )
        return
    # A pack, because an earlier release may be unable to open a workspace that a later one wrote.
    pack = "FILE.zip" if is_pack else f"{run.quarter}.zip"
    python = run.package_versions.get("python", "3")
    yield f"\nCommit {commit} is the code that reproduces it."
    if not is_pack:
        yield "Write a pack in this workspace:"
        yield f"  prudens export {run.quarter}@{run.version} {pack}"
    yield f"Put the pack in a clone of Prudens. There, in a new environment of Python {python}:"
    yield f"  git checkout {commit}"
    yield "  pip install -c constraints.txt ."
    yield f"  prudens verify {pack}"
