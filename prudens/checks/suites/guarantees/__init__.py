"""These suites check that grouping policies loses little."""

from collections.abc import Iterator

import pandas as pd

from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.rules import Rule, holds, reconciles, suite
from prudens.rules.lines_of_business import WITH_PROFIT
from prudens.tables.guarantees import (
    ERROR_COLUMNS,
    GROUP_KEY,
    GROUP_VALUES,
    GUARANTEE_GROUPS,
    GUARANTEE_RUN_OFF,
    GUARANTEE_VALUES,
    OPTION_LOADINGS,
)

_GROUPING_ERROR = 0.02  # the largest without a warning, as a share of the value by policy
_STANDARD_ERROR = 0.02  # the largest without a warning, as a share of the bonuses and options
_IMMATERIAL = 1e-4  # an error below this share of the sums assured always passes


@suite(GUARANTEE_GROUPS)
def group_rules(guarantee_groups: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that a group has all its policies on every curve."""
    today = guarantee_groups[guarantee_groups["year"] == 0]
    largest = today.groupby(list(GROUP_KEY))["weight"].transform("max")
    is_whole = today["weight"] >= (1 - 1e-9) * largest
    yield holds("A group has all its policies on every curve", is_whole, INTERNAL_FAULT)


@suite(GROUP_VALUES)
def group_value_rules(group_values: pd.DataFrame, guarantee_groups: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that every group is valued."""
    base = _as_reported(group_values)
    grouped = guarantee_groups.query("scenario == 'base' and bases.str.contains('reported')")
    yield reconciles(
        "Every group is valued", base["weight"].sum(), grouped["weight"].sum(), INTERNAL_FAULT
    )


@suite(OPTION_LOADINGS)
def loading_rules(
    option_loadings: pd.DataFrame, group_values: pd.DataFrame, guarantee_groups: pd.DataFrame
) -> Iterator[Rule]:
    """Yield the rule that the loadings hand the groups' time values on, whole."""
    loaded = option_loadings.merge(guarantee_groups, on=list(OPTION_LOADINGS.key))
    bases = loaded["bases"].str.count(" ") + 1
    yield reconciles(
        "The loadings add up to the groups' time values",
        (loaded["loading"] * loaded["option_weight"] * bases).sum(),
        group_values["time_value"].sum(),
        INTERNAL_FAULT,
    )


@suite(GUARANTEE_VALUES)
def value_rules(
    guarantee_values: pd.DataFrame, group_values: pd.DataFrame, with_profit_values: pd.DataFrame
) -> Iterator[Rule]:
    """Yield the rules that policies bear their groups' options, and that the errors are small."""
    rows, keys = _as_reported(guarantee_values), ["product", "currency"]
    yield reconciles(
        "The policies' time values add up to their groups'",
        rows["time_value"].sum(),
        _as_reported(group_values)["time_value"].sum(),
        INTERNAL_FAULT,
        absolute=0.01 + 1e-9 * rows["weight"].sum(),
    )
    # Keep each product's sums at its first row, by which a message names them.
    amounts = ["weight", "discretionary", "time_value", *(each.name for each in ERROR_COLUMNS)]
    sums = rows.groupby(keys)[amounts].transform("sum")[~rows.duplicated(keys)]
    value = sums[["deterministic", "discretionary"]].max(axis=1) + sums["time_value"].abs()
    tolerance = _IMMATERIAL * sums["weight"]
    grouping = holds(
        f"On the forward path a product's groups are worth its policies, within "
        f"{_GROUPING_ERROR:.0%}",
        sums["grouping_error"].abs() <= _GROUPING_ERROR * value + tolerance,
        "Its time value may be off by about this amount. Split it into products whose policies "
        "are alike in age and duration.",
    )
    yield grouping.showing(sums["grouping_error"]).warning()
    sampling = holds(
        f"The standard error is at most {_STANDARD_ERROR:.0%} of a product's bonuses and options",
        sums["standard_error"] <= _STANDARD_ERROR * value + tolerance,
        "Raise count under [scenarios], or supply more scenarios: four times as many halve it.",
    )
    yield sampling.showing(sums["standard_error"]).warning()
    if not with_profit_values.empty:
        yield _fund_pays_the_bonuses(rows, with_profit_values)


def _as_reported(values: pd.DataFrame) -> pd.DataFrame:
    return values[(values["basis"] == "reported") & (values["scenario"] == "base")]


def _fund_pays_the_bonuses(groups: pd.DataFrame, with_profit_values: pd.DataFrame) -> Rule:
    """Return the rule that ties the test for leakage, which is on cohorts, to the policies."""
    funds = with_profit_values.query("basis == 'reported' and shock == 'base'")
    own = groups[groups["line_of_business"] == WITH_PROFIT]
    sums = own.groupby("currency")[["discretionary", "weight"]].sum().loc[funds["currency"]]
    gap = funds["discretionary"] - sums["discretionary"].to_numpy()
    tolerance = _GROUPING_ERROR * sums["discretionary"] + _IMMATERIAL * sums["weight"]
    rule = holds(
        f"A with-profit fund's cohorts have its policies' bonuses, within {_GROUPING_ERROR:.0%}",
        gap.abs() <= tolerance.to_numpy(),
        "The provisions use the policies' own. The loss that bonuses absorb in a shock to the "
        "assets may be off by the same share.",
    )
    return rule.showing(gap).about(funds).warning()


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
