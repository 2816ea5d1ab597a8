"""These suites check the investment funds' files, and what looking through them gives."""

from collections.abc import Iterator

import pandas as pd

from prudens.capital.look_through.lines import UNRATED, codes
from prudens.capital.look_through.shares import NOT_LOOKED_THROUGH, portfolios_of, reached
from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.rules import Rule, between, holds, notices, one_of, reconciles, suite
from prudens.checks.suites.holdings import holding_rules
from prudens.checks.suites.limits import guaranteed_funds
from prudens.errors import did_you_mean
from prudens.rules.funds import ALLOCATION_LIMIT
from prudens.settings import Settings
from prudens.settings.visible import BASICS
from prudens.tables.funds import ALLOCATION, FROM_FILE, FUND_HOLDINGS, FUNDS
from prudens.tables.table import SOURCE_FILE

# Prudens's own thresholds.
_ROUNDING, _LARGEST_WEIGHT_GAP = 0.001, 0.02
_FRESH_DAYS, _OLDEST_DAYS = 7, 366
_COUPON_AS_DECIMAL = 0.125


@suite(FUNDS, settings=(*BASICS, "quality.strict"))
def fund_file_rules(
    funds: pd.DataFrame, holdings: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    """Yield the rules that each file belongs to a holding, is whole, and is of the right day."""
    funds = funds.assign(portfolio=codes(funds["portfolio"]))
    is_held = funds["portfolio"].isin(reached(holdings, funds))
    yield from _owner_rules(funds, is_held, holdings, settings)
    lines = funds[is_held]
    for column, remedy in {
        SOURCE_FILE: "Its lines would count twice. Keep only the file that is to be used.",
        "valuation_date": "Keep the lines of one day, with inputs.funds.where.",
        "portfolio_currency": "Ask the manager for a file in one currency.",
    }.items():
        again = lines.drop_duplicates(["portfolio", column])
        name = f"A portfolio has one {column.removeprefix('source_')}"
        yield holds(name, ~again.duplicated("portfolio"), remedy).showing(again["portfolio"])
    yield from _date_rules(lines.drop_duplicates("portfolio")["valuation_date"], settings)
    yield from _weight_rules(lines)
    for column in "credit_quality_step", "underlying_step":
        remedy = f"Give a step from 0 to 6, or {UNRATED} if there is no rating."
        name = f"A line's {column} is a known one"
        yield one_of(name, lines[column].dropna(), [*range(7), UNRATED], remedy)
    paying = lines[(lines["coupon_percent"] > 0) & lines["cic"].str[2].isin(["1", "2"])]
    highest = paying.loc[paying.groupby("portfolio")["coupon_percent"].idxmax(), "coupon_percent"]
    yield between(
        "A fund's coupons look like percentages",
        highest,
        _COUPON_AS_DECIMAL,
        None,
        "This is its highest, and is read in percent, as the template asks: 1.5 is 1.5%. If the "
        'manager writes decimals, set inputs.funds.files."NAME".multiply_by.coupon_percent = 100.',
    ).warning()


def _owner_rules(
    funds: pd.DataFrame, is_held: "pd.Series[bool]", holdings: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    """Yield the rules that each file, and each portfolio in a file, is looked through."""
    firsts = funds.drop_duplicates([SOURCE_FILE, "portfolio"])["portfolio"]
    is_used = is_held.groupby(funds[SOURCE_FILE]).transform("any")[firsts.index]
    kinds = dict(zip(portfolios_of(holdings), holdings["kind"], strict=True))
    unfiled = [c for c, kind in kinds.items() if kind == "fund" and c not in set(firsts)]

    def remedy(code: str) -> str:
        if code in kinds:
            return f"That holding's kind is {kinds[code]}. Make it fund, or remove the file."
        guess = did_you_mean(code, unfiled) if unfiled else ""
        return f"Give this code to the fund as its holding_id, or remove the file. {guess}".strip()

    remedies = firsts[~is_used].map(remedy)
    owned = holds("A fund's file belongs to a holding", is_used, remedies).showing(firsts)
    yield owned if settings.quality.strict else owned.warning()
    rest = "It is not used. If you hold it, give this code to the fund as its holding_id."
    used = firsts[is_used]
    yield (
        holds("Each portfolio in a file is held", is_held[used.index], rest).showing(used).warning()
    )


def _date_rules(days: "pd.Series[pd.Timestamp]", settings: Settings) -> Iterator[Rule]:
    age = (pd.Timestamp(settings.valuation_date) - days).dt.days.abs()
    ask = f"Ask the manager for the positions of {settings.valuation_date}."
    name = "A fund's file is within a year of the valuation date"
    yield holds(name, age <= _OLDEST_DAYS, ask).showing(days)
    age = age[age <= _OLDEST_DAYS]
    remedy = age.map(
        f"It is {{}} days off, and the fund is taken to be as it was then. {ask}".format
    )
    name = "A fund's file is of the valuation date"
    yield holds(name, age <= _FRESH_DAYS, remedy).showing(days).warning()


def _weight_rules(lines: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that no line is missing, and that the weights and the values agree."""
    sums = lines.groupby("portfolio")[["weight", "market_value"]].transform("sum")
    total = sums["weight"][~lines.duplicated("portfolio")].rename("sum of weight")
    gap = (total - 1).abs()
    yield holds(
        f"A fund's weights add up to 1, within {_LARGEST_WEIGHT_GAP:.0%}",
        gap <= _LARGEST_WEIGHT_GAP,
        "Lines are missing or repeated: ask the manager for the whole file. If its weights are in "
        'percent, set inputs.funds.files."NAME".units.weight = "percent".',
    ).showing(total)
    yield (
        holds(
            "A fund's weights add up to 1",
            gap[gap <= _LARGEST_WEIGHT_GAP] <= _ROUNDING,
            "Its lines are scaled to the holding's value, as if the rest were like them.",
        )
        .showing(total)
        .warning()
    )
    difference = lines["market_value"] / sums["market_value"] - lines["weight"] / sums["weight"]
    # One wrong value moves every share, so only the worst line of each fund is named.
    difference = difference.abs().fillna(1.0)
    worst = difference[difference.groupby(lines["portfolio"]).idxmax()]
    yield holds(
        "A line's weight is its share of the fund's market value",
        worst <= _ROUNDING,
        "Fields 24 and 26 disagree, most of all here. Ask the manager which is right.",
    ).showing(lines["market_value"])


@suite(FUND_HOLDINGS, settings=(*BASICS, "products"))
def fund_holding_rules(
    fund_holdings: pd.DataFrame, holdings: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    """Yield the rules of direct holdings, the limit on allocations, and what had to be assumed."""
    value, method = fund_holdings["market_value"], fund_holdings["method"]
    is_fund = holdings["kind"] == "fund"
    held = holdings.loc[is_fund, "market_value"].sum()
    yield reconciles("The funds' assets add up to their units", value.sum(), held, INTERNAL_FAULT)
    yield from holding_rules.rules(holdings=fund_holdings, settings=settings)

    def is_outside_limit(rows: pd.DataFrame) -> "pd.Series[bool]":
        return rows["fund"].notna() & ~rows["fund"].isin(guaranteed_funds(settings))

    grouped = value[(method == ALLOCATION) & ~is_outside_limit(fund_holdings)].sum()
    assets = holdings.loc[~(is_fund & is_outside_limit(holdings)), "market_value"].clip(0).sum()
    yield holds(
        f"Target allocations cover at most {ALLOCATION_LIMIT.value:.0%} of the assets",
        grouped <= ALLOCATION_LIMIT.value * assets * (1 + 1e-12),
        f"They cover {grouped:,.0f} of {assets:,.0f} ({ALLOCATION_LIMIT.article}). Put some funds' "
        "Tripartite files in the quarter's folder funds/, or take their allocations out of "
        "[funds], which charges them as type 2 equity.",
    )
    notes = fund_holdings["note"].dropna()
    notes = fund_holdings["holding_id"][notes.index] + ": " + notes
    yield notices("A fund's line has all its terms", notes[method[notes.index] == FROM_FILE])


def unpriced_warnings(holding_results: pd.DataFrame, fund_holdings: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for each fund that is not looked through, and each line that is not priced.

    Both say what the shocks take from it.
    """
    if fund_holdings.empty:
        return
    unpriced = fund_holdings[~fund_holdings["method"].isin([FROM_FILE, ALLOCATION])]
    unpriced = unpriced.set_index("holding_id")[["method", "note"]]
    rows = holding_results.join(unpriced, on="holding_id", how="inner")
    worst_rates = rows[["value_interest_up", "value_interest_down"]].min(axis="columns")
    losses = pd.DataFrame(
        {
            "equity": rows["loss_equity"],
            "spread": rows["loss_spread"],
            "interest rate": rows["market_value"] - worst_rates,
        }
    )
    costs = [
        " and ".join(
            f"{loss:,.0f} in the {risk} shock" for risk, loss in row.items() if loss >= 0.5
        )
        for row in losses.to_dict("records")
    ]
    messages = pd.Series(
        [
            f"{name}, worth {value:,.0f}, loses {cost or 'nothing'}. {note}"
            for name, value, note, cost in zip(
                rows["holding_id"], rows["market_value"], rows["note"], costs, strict=True
            )
        ],
        rows.index,
        dtype="str",
    )
    messages = messages[
        losses.max(axis="columns").sort_values(ascending=False, kind="stable").index
    ]
    is_whole_fund = rows["note"][messages.index] == NOT_LOOKED_THROUGH
    has_value = rows["market_value"][messages.index] != 0
    yield notices("Every investment fund is looked through", messages[is_whole_fund & has_value])
    yield notices("Every line of a fund can be priced", messages[~is_whole_fund])
