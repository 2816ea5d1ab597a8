"""These suites check the technical provisions, the future SCRs and the statutory reserves."""

from collections.abc import Iterator

import pandas as pd

from prudens.batches import Batches
from prudens.capital.risk_margin.cost_of_capital import reference_bscr
from prudens.capital.solvency import REPORTED
from prudens.capital.transitional import share_left
from prudens.checks.across_batches import totals
from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.rules import Rule, Values, between, holds, notices, reconciles, suite, warn
from prudens.checks.suites.limits import expense_warnings
from prudens.rules.capital import OPERATIONAL_CAP
from prudens.rules.lines_of_business import UNIT_LINKED
from prudens.settings import Settings
from prudens.tables.capital import PROVISIONS, RISK_MARGIN_METHODS, SCR_PROJECTION
from prudens.tables.reconciliation import STATUTORY_COMPARISON, STATUTORY_RESERVES

CENT = 0.01
"""The gap between two amounts of money that is put down to rounding."""

_TRANSITIONAL = (
    "The transitional deduction is taken at {:.2%} of its whole amount, off the risk margin first. "
    "The rest lessens the provisions behind operational risk and the MCR. Neither rule could be "
    "checked: confirm them in Art. 308d of the Directive, and in EIOPA's guidelines BoS-15/111."
)


@suite(PROVISIONS)
def provision_rules(
    provisions: pd.DataFrame,
    life_charges: pd.DataFrame,
    claims_provisions: pd.DataFrame,
    cash_flows: pd.DataFrame,
    settings: Settings,
) -> Iterator[Rule]:
    """Yield the rules that the provisions have the projected best estimates and claims, and add up.

    The last ones warn of expenses that are missing or in another currency.
    """
    projected = life_charges[life_charges["basis"] == REPORTED].set_index("line_of_business")
    reported = provisions.groupby("line_of_business")["best_estimate"].sum()
    claims = claims_provisions.groupby("line_of_business")["best_estimate"].sum()
    for line in projected.index.union(reported.index).union(claims.index):
        yield reconciles(
            f"The best estimate of line {line} reconciles to the projection",
            reported.get(line, 0.0),
            projected["best_estimate"].get(line, 0.0) + claims.get(line, 0.0),
            INTERNAL_FAULT,
        )
    yield equal(
        "Technical provisions are the best estimate plus the risk margin",
        provisions["technical_provisions"] + provisions["transitional_deduction"].fillna(0.0),
        provisions["best_estimate"] + provisions["risk_margin"],
    )
    if settings.transitional.deduction:
        share = share_left(settings.valuation_date)
        yield warn("The transitional rests on checked rules", [_TRANSITIONAL.format(share)])
        deducted = provisions.dropna(subset="transitional_deduction")
        yield between(
            "A transitional deduction leaves its line some provisions",
            deducted["technical_provisions"],
            0,
            None,
            "It is deducted as given. Check the amount and its line under [transitional].",
        ).warning()
    yield from expense_warnings(cash_flows, settings)


@suite(SCR_PROJECTION)
def future_scr_rules(
    scr_projection: pd.DataFrame, provisions: pd.DataFrame, balance: pd.DataFrame
) -> Iterator[Rule]:
    """Yield the rules that each future SCR adds up, with operational risk within its cap."""
    by_year = scr_projection.pivot(index="year", columns="item", values="amount")
    absorbed = by_year.reindex(columns=["absorbed"]).fillna(0.0)["absorbed"].to_numpy()
    others = by_year.reindex(columns=["health", "default"]).fillna(0.0)
    by_year = by_year.reindex(columns=["life", "operational", "scr"]).reset_index()
    life, operational = by_year["life"], by_year["operational"]
    if others.any(axis=None):
        modules = {str(name): charge.to_numpy() for name, charge in others.items()}
        life = pd.Series(reference_bscr({"life": life.fillna(0.0).to_numpy(), **modules}))
    name = "A year's SCR is life plus operational risk"
    yield equal(name, by_year["scr"], life + operational - absorbed).about(by_year)
    # The charge on unit-linked expenses comes on top of the cap.
    linked = provisions["line_of_business"].eq(UNIT_LINKED).any()
    if not (linked or balance["item"].eq("expenses_unit_linked").any()):
        excess = operational - OPERATIONAL_CAP.value * life
        capped = between("Operational risk is within its cap", excess, None, CENT, INTERNAL_FAULT)
        yield capped.showing(operational).about(by_year)


@suite(RISK_MARGIN_METHODS)
def method_rules(risk_margin_methods: pd.DataFrame) -> Iterator[Rule]:
    """Yield the warnings for a margin that is below the full one or rests on unchecked values."""
    reported = risk_margin_methods[risk_margin_methods["is_reported"]]
    yield notices("The risk margin rests on checked parameters", reported["note"].dropna())
    margins = risk_margin_methods.set_index("method")["risk_margin"]
    chosen, full = reported["risk_margin"].item(), margins["full"]
    yield holds(
        "The risk margin is at least that of the full projection",
        chosen >= full - CENT,
        f"The simplification gives {chosen:,.0f} against {full:,.0f}. Art. 56 allows one that "
        'understates the provisions only if the error is not material. Use method = "full".',
    ).warning()


def equal(name: str, actual: Values, expected: Values) -> Rule:
    """Return the rule that two columns of money agree row by row, up to rounding."""
    agrees = (actual - expected).abs() <= CENT + 1e-9 * expected.abs()
    return holds(name, agrees, INTERNAL_FAULT).showing(actual)


_ROUNDING = 1e-12  # 2.75% and 0.0275 may differ in their last bit


@suite(STATUTORY_RESERVES, policies=())
def statutory_rules(
    statutory_reserves: pd.DataFrame, policies: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    """Yield the rules that each policy with a technical rate has a reserve.

    They warn of a rate above the legal maximum or the yield earned.
    """
    rate = statutory_reserves["technical_rate"]
    yield holds(
        "The reserves follow the policies row by row",
        statutory_reserves["policy_id"].equals(policies["policy_id"]),
        INTERNAL_FAULT,
    )
    yield holds(
        "Every policy with a technical rate has a reserve",
        rate.isna() | statutory_reserves["statutory_reserve"].notna(),
        INTERNAL_FAULT,
    )

    def at_most(limit: "Values | float", name: str, source: str) -> Rule:
        remedy = f"The reserve is calculated at this rate, and may be too low. {source}"
        rule = holds(f"The technical rate is at most {name}", ~(rate > limit + _ROUNDING), remedy)
        return rule.showing(rate).about(policies).warning()

    maximum, statutory = statutory_reserves["maximum_technical_rate"], settings.statutory
    if maximum.notna().any():
        source = "The limit is in statutory_reserves.maximum_technical_rate."
        if not statutory.maximum_rates:
            source += " It is unchecked: to replace it, give maximum_rates under [statutory]."
        yield at_most(maximum, "the maximum for its issue date", source)
    if statutory.earned_yield is not None:
        source = f"[statutory] earned_yield is {statutory.earned_yield:.2%}."
        yield at_most(statutory.earned_yield, "the yield earned over three years", source)


@suite(STATUTORY_COMPARISON)
def comparison_rules(statutory_comparison: pd.DataFrame, policy_results: Batches) -> Iterator[Rule]:
    """Yield the rule that the best estimates beside the reserves reconcile to the policies."""
    _, net, gross = totals(policy_results, "product", ["best_estimate"])
    yield reconciles(
        "The products' best estimates reconcile to the policies",
        statutory_comparison["best_estimate"].sum(),
        sum(net["best_estimate"].values()),
        INTERNAL_FAULT,
        absolute=0.01 + 1e-9 * sum(gross["best_estimate"].values()),
    )
