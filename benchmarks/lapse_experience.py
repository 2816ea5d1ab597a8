"""Times the policy-level lapse model. Run as a module, it prints the model's fit to real data."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Command, Measurement, prudens
from tests.lapse import histories
from tests.shared import SHARED

POLICIES, FEWER = 1_000_000, 100_000
SETTINGS = """
[undertaking]
name = "Made-up Life"
country = "AT"
currency = "EUR"
made_up = true
"""


def study(policies: int) -> Command:
    """Return a timed lapse study of so many made-up policies."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "inputs").mkdir()
        (folder / "prudens.toml").write_text(SETTINGS, encoding="utf-8")
        history = histories.made_up(policies, years=30, term=30, death_rate=0.005)
        history.to_csv(folder / "inputs/lapse_experience.csv", index=False)
        return prudens(folder, "run", "2018Q4", "--until", "lapse")


def compare() -> Iterator[Measurement]:
    """Yield the time to study a million policies against that for 100,000."""
    small, large = study(FEWER), study(POLICIES)
    work = f"A lapse study of {POLICIES:,} policies, 30 years and five factors"
    yield Measurement(
        work, f"{FEWER:,} policies", large.seconds, small.seconds, peak_gib=large.peak_gib
    )


def real_policies(path: Path) -> None:
    """Print the held-out deviance on US whole life policies, without and with the factors."""
    records = histories.us_whole_life(path)
    for factors in [], histories.US_FACTORS:
        by_fold = histories.held_out_deviance(records, factors, date(2008, 12, 31))
        names = ", ".join(["policy year", *factors])
        print(f"Held-out deviance {by_fold.sum():,.1f} {by_fold.round(1)}: {names}")


if __name__ == "__main__":
    real_policies(SHARED / "data/lapse/uslapseagent.csv.gz")
