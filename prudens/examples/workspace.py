"""Writes an example workspace: the files that come with the package, and a made-up insurer."""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from prudens.errors import PrudensError, did_you_mean
from prudens.examples.belgrade_insurer import QUARTER, write_belgrade
from prudens.examples.files import add_settings, copy_folder, write_csv
from prudens.examples.history_insurer import FEWEST_POLICIES, OPTIONS, QUARTERS, write_history
from prudens.examples.mortality import mortality_table
from prudens.products.settings import ProductSettings

_HERE = Path(__file__).parent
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
class Example:
    """An example workspace: its quarters, and how its files are written."""

    quarters: tuple[str, ...]
    write: Callable[[Path, Mapping[str, ProductSettings], int], None]
    """Adds the random inputs to a copy of the packaged folder that has the example's name."""
    fewest_policies: int = 1
    sensitivities_in: str = "."
    """The folder whose prudens.toml turns the sensitivities on."""
    options: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Lines to add to the settings in products.toml, by product."""


EXAMPLES = {
    "belgrade": Example((QUARTER,), write_belgrade),
    "history": Example(
        tuple(map(str, QUARTERS)), write_history, FEWEST_POLICIES, f"inputs/{QUARTERS[-1]}", OPTIONS
    ),
}


def holds_example(name: str, folder: Path) -> bool:
    """Return whether the folder holds this example, judged by its README's title.

    The rest of the README differs from release to release.
    """
    ours, theirs = _HERE / name / "README.md", folder / "README.md"
    if name not in EXAMPLES or not theirs.is_file():
        return False
    return theirs.read_bytes().splitlines()[:1] == ours.read_bytes().splitlines()[:1]


def write_example(name: str, folder: Path, policies: int = 10_000) -> tuple[str, ...]:
    """Write the example into a new or empty folder, and return the quarters that it holds."""
    if name not in EXAMPLES:
        raise PrudensError(f"There is no example {name!r}. {did_you_mean(name, EXAMPLES)}")
    example = EXAMPLES[name]
    if policies < (fewest := example.fewest_policies):
        needed = "one policy" if fewest == 1 else f"{fewest} policies"
        raise PrudensError(f"The {name} example needs at least {needed}, not {policies}.")
    declared = (_HERE / "products.toml").read_text(encoding="utf-8")
    for product, lines in example.options.items():
        header = f"[products.{product}]"
        declared = declared.replace(header, "\n".join((header, *lines)))
    products = {n: ProductSettings(**k) for n, k in tomllib.loads(declared)["products"].items()}
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise PrudensError(f"{folder} is not an empty folder. Name a new or an empty one.")
        copy_folder(_HERE / name, folder)
        write_csv(mortality_table(), folder / "inputs" / "mortality.csv")
        example.write(folder, products, policies)
        add_settings(folder, _QUALITY)
        add_settings(folder, declared)
        _add_sensitivities(folder / example.sensitivities_in, policies)
    except OSError as error:
        raise PrudensError(
            f"Cannot write the example to {folder}: {error.strerror or error}. Name another folder."
        ) from error
    return example.quarters


def _add_sensitivities(folder: Path, policies: int) -> None:
    """Add the settings for the sensitivities, commented out if the book is large."""
    mark = "# " if policies > _MOST_POLICIES_WITH_SENSITIVITIES else ""
    lines = "".join(f"{mark}{line}\n" for line in _SENSITIVITIES)
    add_settings(folder, f"# Each case values the whole book again, so these take time.\n{lines}")
