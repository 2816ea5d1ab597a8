"""The holdings of unit-linked funds are matched to the policies that own them."""

from collections.abc import Mapping

import pandas as pd

from prudens.errors import InputError, Problem, did_you_mean
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW


def match_funds(holdings: pd.DataFrame, policy_values: Mapping[str, float]) -> pd.DataFrame:
    """Return the table `fund_matching`: each fund's market value beside what policies own of it.

    Raise `InputError` for a fund that only the holdings or only the policies know.
    """
    held = holdings.groupby("fund")["market_value"].sum()
    unowned = holdings[holdings["fund"].notna() & ~holdings["fund"].isin(list(policy_values))]
    unowned = unowned.drop_duplicates("fund")
    problems = [
        Problem(
            "No policy is linked to this fund",
            f"{did_you_mean(fund, policy_values) if policy_values else ''} "
            "Leave it empty for what the undertaking holds at its own risk.".strip(),
            file,
            int(row),
            "fund",
            fund,
        )
        for file, row, fund in unowned[[SOURCE_FILE, SOURCE_ROW, "fund"]].itertuples(index=False)
    ]
    problems += [
        Problem(
            f"Policies own {value:,.0f} of the fund {fund!r}, but it has no holdings, "
            "so its market risk is unknown",
            "Write its name in the column fund of the holdings that back it.",
        )
        for fund, value in policy_values.items()
        if value > 0 and not held.get(fund, 0) > 0
    ]
    if problems:
        raise InputError(problems)
    return pd.DataFrame(
        {"fund": fund, "market_value": held.get(fund, 0.0), "policy_value": value}
        for fund, value in sorted(policy_values.items())
    )
