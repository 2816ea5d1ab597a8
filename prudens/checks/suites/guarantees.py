"""These suites check that grouping policies loses little, and that the scenarios suffice."""

from collections.abc import Iterator

import pandas as pd

from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.rules import Rule, holds, reconciles, suite
from prudens.tables.guarantees import (
    GROUP_KEY,
    GUARANTEE_GROUPS,
    GUARANTEE_RUN_OFF,
    GUARANTEE_VALUES,
)

_GROUPING_ERROR = 0.02  # the largest allowed, as a share of the value policy by policy
_STANDARD_ERROR = 0.02  # the largest without a warning, as a share of the bonuses and options
_IMMATERIAL = 1e-4  # an error below this share of the sums assured always passes


@suite(GUARANTEE_GROUPS)
def group_rules(guarantee_groups: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that a group has all its policies on every curve and under every stress."""
    today = guarantee_groups[guarantee_groups["year"] == 0]
    largest = today.groupby(list(GROUP_KEY))["weight"].transform("max")
    is_whole = today["weight"] >= (1 - 1e-9) * largest
    yield holds("A group has all its policies on every curve and stress", is_whole, INTERNAL_FAULT)


@suite(GUARANTEE_VALUES)
def value_rules(guarantee_values: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that each product's grouping error and standard error are small."""
    keys = ["product", "currency", "basis", "scenario"]
    amounts = ["weight", "deterministic", "grouping_error", "time_value", "standard_error"]
    sums = guarantee_values.groupby(keys)[amounts].transform("sum")
    # Keep each product's sums at its first row, by which a message names them.
    sums = sums[~guarantee_values.duplicated(keys)]
    tolerance = _IMMATERIAL * sums["weight"]
    yield holds(
        f"On the forward path a product's groups are worth its policies, within "
        f"{_GROUPING_ERROR:.0%}",
        sums["grouping_error"].abs() <= _GROUPING_ERROR * sums["deterministic"] + tolerance,
        "Its policies differ too much to be valued together. Split it into products whose "
        "policies are alike in age and duration.",
    ).showing(sums["grouping_error"])
    rows = guarantee_values.loc[sums.index]
    base = sums[(rows["basis"] == "reported") & (rows["scenario"] == "base")]
    value = base["deterministic"] + base["time_value"].abs()
    rule = holds(
        f"The standard error is at most {_STANDARD_ERROR:.0%} of a product's bonuses and options",
        base["standard_error"] <= _STANDARD_ERROR * value + tolerance[base.index],
        "Raise count under [scenarios], or supply more scenarios: four times as many halve it.",
    )
    yield rule.showing(base["standard_error"]).warning()


@suite(GUARANTEE_RUN_OFF)
def run_off_rules(
    guarantee_run_off: pd.DataFrame, guarantee_values: pd.DataFrame
) -> Iterator[Rule]:
    """Yield the rule that the run-off starts from today's bonuses and time value."""
    amounts = ["discretionary", "time_value"]
    today = guarantee_run_off.loc[guarantee_run_off["year"] == 0, amounts]
    base = guarantee_values.loc[guarantee_values["scenario"] == "base", amounts]
    yield reconciles(
        "The run-off starts from today's bonuses and time value",
        today.to_numpy().sum(),
        base.to_numpy().sum(),
        INTERNAL_FAULT,
    )
