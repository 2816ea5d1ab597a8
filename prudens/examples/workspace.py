"""Writes an example workspace: the files that come with the package, and any random ones."""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from prudens.errors import PrudensError, did_you_mean
from prudens.examples.belgrade_insurer import QUARTER, write_belgrade
from prudens.examples.files import add_settings, copy_folder, write_csv
from prudens.examples.history_insurer import FEWEST_POLICIES, OPTIONS, QUARTERS, write_history
from prudens.examples.mortality import mortality_table
from prudens.products.settings import ProductSettings
from prudens.quarter import Quarter

_HERE = Path(__file__).parent
_USUAL_POLICIES = 10_000
_MOST_POLICIES_WITH_SENSITIVITIES = 20_000
_QUALITY = """\
[quality]
strict = true  # A column, sheet or file that is not read is an error, until mapped or listed here.
ignore = []    # Such as ["notes.docx", "Client name"].
"""
_SENSITIVITIES = (
    "[sensitivities]",
    "curves = true       # Other curve parameters and extrapolations; rates 100 bp up and down.",
    "risk_margin = true  # The alternatives to the risk margin.",
    "rules_2027 = true   # This quarter under the rules of 2027, bridged step by step.",
)


@dataclass(frozen=True)
class DrawnInsurer:
    """A made-up insurer with the products in products.toml, whose policies are drawn at random."""

    write: Callable[[Path, Mapping[str, ProductSettings], int], None]
    """Adds the random inputs to the workspace."""
    fewest_policies: int = 1
    sensitivities_in: str = "."
    """The folder whose prudens.toml turns the sensitivities on."""
    options: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Lines to add to the settings in products.toml, by product."""


@dataclass(frozen=True)
class Example:
    """A workspace that starts as a copy of the packaged folder with the example's name."""

    quarters: tuple[str, ...] = ()
    """With none, its folder inputs/QUARTER is named after the last quarter that has ended."""
    drawn: DrawnInsurer | None = None


BLANK = "blank"
EXAMPLES = {
    "belgrade": Example((QUARTER,), DrawnInsurer(write_belgrade)),
    "history": Example(
        tuple(map(str, QUARTERS)),
        DrawnInsurer(write_history, FEWEST_POLICIES, f"inputs/{QUARTERS[-1]}", OPTIONS),
    ),
    "zagreb": Example(("2021Q4", "2022Q1")),
    BLANK: Example(),
}


def holds_example(name: str, folder: Path) -> bool:
    """Return whether the folder holds this example, judged by its README's title.

    The rest of the README differs from release to release.
    """
    ours, theirs = _HERE / name / "README.md", folder / "README.md"
    if name not in EXAMPLES or not theirs.is_file():
        return False
    return theirs.read_bytes().splitlines()[:1] == ours.read_bytes().splitlines()[:1]


def write_example(name: str, folder: Path, policies: int | None = None) -> tuple[str, ...]:
    """Write the example into a new or empty folder, and return the quarters that it holds."""
    if name not in EXAMPLES:
        raise PrudensError(f"There is no example {name!r}. {did_you_mean(name, EXAMPLES)}")
    quarters, drawn = EXAMPLES[name].quarters, EXAMPLES[name].drawn
    if policies is not None:
        _check_size(name, policies)
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise PrudensError(f"{folder} is not an empty folder. Name a new or an empty one.")
        copy_folder(_HERE / name, folder)
        if drawn:
            _draw(drawn, folder, policies or _USUAL_POLICIES)
        if not quarters:
            quarters = (str(Quarter.of(date.today()).shifted(-1)),)
            (folder / "inputs" / "QUARTER").rename(folder / "inputs" / quarters[0])
    except OSError as error:
        raise PrudensError(
            f"Cannot write the example to {folder}: {error.strerror or error}. Name another folder."
        ) from error
    return quarters


def _check_size(name: str, policies: int) -> None:
    """Refuse a number of policies that the example cannot be written with."""
    if not (drawn := EXAMPLES[name].drawn):
        raise PrudensError(f"The {name} example draws no policies. Leave out --policies.")
    if policies < (fewest := drawn.fewest_policies):
        needed = "one policy" if fewest == 1 else f"{fewest} policies"
        raise PrudensError(f"The {name} example needs at least {needed}, not {policies}.")


def _draw(insurer: DrawnInsurer, folder: Path, policies: int) -> None:
    """Add the insurer's files and settings to the workspace."""
    declared = (_HERE / "products.toml").read_text(encoding="utf-8")
    for product, lines in insurer.options.items():
        header = f"[products.{product}]"
        declared = declared.replace(header, "\n".join((header, *lines)))
    products = {n: ProductSettings(**k) for n, k in tomllib.loads(declared)["products"].items()}
    write_csv(mortality_table(), folder / "inputs" / "mortality.csv")
    insurer.write(folder, products, policies)
    add_settings(folder, _QUALITY)
    add_settings(folder, declared)
    _add_sensitivities(folder / insurer.sensitivities_in, policies)


def _add_sensitivities(folder: Path, policies: int) -> None:
    """Add the settings for the sensitivities, commented out if the book is large."""
    mark = "# " if policies > _MOST_POLICIES_WITH_SENSITIVITIES else ""
    lines = "".join(f"{mark}{line}\n" for line in _SENSITIVITIES)
    add_settings(folder, f"# Each case values the whole book again, so these take time.\n{lines}")
