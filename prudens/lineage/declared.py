"""Each reported figure's parts, rule and article are declared here.

The rules quote their factors from `prudens.rules`, so they show the ones that are applied.
"""

from dataclasses import replace

from prudens.lineage.figure import Figure
from prudens.lineage.health import health_figures
from prudens.lineage.net import with_net_charges
from prudens.lineage.reinsurance import with_reinsurance
from prudens.rules import capital, default, market
from prudens.rules.health import NSLT_MCR_FACTORS, OPERATIONAL_NSLT_FACTOR
from prudens.rules.parameter import Parameter, Regime
from prudens.rules.stresses import STRESSES
from prudens.tables.balance import STATED_TAX_ITEMS, SUBORDINATED_ITEMS, UNIT_LINKED_ITEMS
from prudens.tables.projection import SPLIT_COLUMNS


def declared_figures(
    regime: Regime,
    *,
    internal_lapse_model: bool,
    discretionary_benefits: bool = False,
    health: bool = False,
    reinsurance: bool = False,
) -> dict[str, Figure]:
    """Return the figures by item, without amounts, as the regime and the approach define them."""
    lapses = _INTERNAL_LAPSES if internal_lapse_model else ()
    figures = (*_SCR, *_LIFE, *lapses, *_MARKET, *_MCR, *_OWN_FUNDS, *_provisions(regime))
    declared = {figure.item: figure for figure in figures}
    if health:
        declared = _with_health(declared, regime)
    if reinsurance:
        declared = with_reinsurance(declared)
    return with_net_charges(declared) if discretionary_benefits else declared


def _with_health(declared: dict[str, Figure], regime: Regime) -> dict[str, Figure]:
    """Return the figures with the health module's, and the rules that health insurance changes."""
    rules = {
        "diversification": "The modules joined by their correlations, less their sum.",
        "operational": f"{declared['operational'].rule} On NSLT health, both factors are "
        f"{_percent(OPERATIONAL_NSLT_FACTOR)}.",
        "mcr_volume.other_life": str(declared["mcr_volume.other_life"].rule).replace(
            "line 32", "lines 29 and 32"
        ),
    }
    linear, life = declared["mcr_linear"], [f"mcr_volume.{n}" for n in capital.MCR_FACTORS.value]
    nslt = [f"mcr_volume.{name}" for name in NSLT_MCR_FACTORS.under(regime).value]
    changed = (
        *(replace(declared[item], rule=rule) for item, rule in rules.items()),
        replace(linear, article="Art. 249 to 251", details=("mcr_linear.*",)),
        replace(linear, item="mcr_linear.life", parts=tuple(life)),
        replace(linear, item="mcr_linear.non_life", article="Art. 250", parts=tuple(nslt)),
        *health_figures(regime),
    )
    return declared | {figure.item: figure for figure in changed}


def _percent(share: float | Parameter[float]) -> str:
    return f"{100 * (share.value if isinstance(share, Parameter) else share):g}%"


def _sum(item: str, article: str, *parts: str) -> Figure:
    return Figure(item, article, parts=parts, combination="sum")


def _correlated(item: str, article: str, *parts: str) -> Figure:
    return Figure(item, article, parts=parts, combination="correlated")


def _largest(item: str, article: str, *parts: str) -> Figure:
    return Figure(item, article, parts=parts, combination="largest")


def _balance(*items: str) -> tuple[str, ...]:
    return tuple(f"balance.{item}" for item in items)


def _stress(name: str, article: str, event: str) -> Figure:
    item, rule = f"life.{name}", f"If {event}."
    return Figure(item, article, rule, details=(f"{item}.*",), rests_on=("best_estimate",))


def _shock(item: str, article: str, event: str) -> Figure:
    return Figure(item, article, f"If {event}.")


def _equities(kind: str) -> Figure:
    fall, share = market.EQUITY_SHOCKS.value[f"equity_{kind}"]
    of = "" if share == 1 else f"{_percent(share)} of "
    event = (
        f"they fall {_percent(fall)} plus {of}the symmetric adjustment "
        f"({_percent(market.STRATEGIC_EQUITY_SHOCK)} if strategic or long-term)"
    )
    return _shock(f"market.equity.{kind}", market.EQUITY_SHOCKS.article, event)


def _mcr_volume(name: str, what: str, *rests_on: str) -> Figure:
    rule = f"{what}. Its factor is {_percent(capital.MCR_FACTORS.value[name])}."
    return Figure(f"mcr_volume.{name}", capital.MCR_FACTORS.article, rule, rests_on=rests_on)


# fmt: off
_SCR = (
    _sum("scr", "Dir. Art. 103", "bscr", "operational", "adjustment.technical_provisions",
         "adjustment.deferred_taxes", "capital_add_on"),
    _sum("bscr", "Art. 87", "market", "default", "life", "health", "diversification",
         "intangibles"),
    Figure("diversification", "Dir. Annex IV",
           "The three modules joined by their correlations, less their sum.",
           rests_on=("market", "default", "life", "health")),
    Figure("intangibles", capital.INTANGIBLE_FACTOR.article,
           f"{_percent(capital.INTANGIBLE_FACTOR)} of the intangible assets.",
           _balance("intangible_assets")),
    Figure("operational", "Art. 204",
           f"The larger of {_percent(capital.OPERATIONAL_PREMIUM_FACTOR)} of the earned premiums "
           f"(twice on those above {_percent(capital.OPERATIONAL_GROWTH_THRESHOLD)} of the "
           f"previous year's) and {_percent(capital.OPERATIONAL_PROVISION_FACTOR)} of the best "
           "estimate, both without unit-linked business, and at most "
           f"{_percent(capital.OPERATIONAL_CAP)} of bscr; plus "
           f"{_percent(capital.OPERATIONAL_UNIT_LINKED_FACTOR)} of the unit-linked expenses.",
           (*_balance("earned_premium", "earned_premium_previous", *UNIT_LINKED_ITEMS),
            "balance.earned_premium_medical_expense*", "balance.earned_premium_income_protection*",
            *(f"best_estimate.line_{line}" for line in (1, 2, 29, 30, 32))), rests_on=("bscr",)),
    Figure("adjustment.technical_provisions", "Art. 206",
           "The loss that cuts in discretionary benefits absorb: bscr less net.bscr, at "
           "least 0 and at most those benefits.", ("net.bscr", "discretionary_benefits")),
    Figure("discretionary_benefits", "Art. 1(35), 24",
           "The value of the bonuses not yet declared, as a mean over the scenarios.",
           rests_on=("best_estimate",), asset="guarantee_values"),
    Figure("adjustment.deferred_taxes", "Art. 207",
           "The tax saved on a loss of bscr plus operational, less what discretionary benefits "
           "absorb, up to the net deferred tax liability plus what is unused of the justified "
           "credit.",
           ("tax_rate", "liabilities.deferred_tax_liabilities", "assets.deferred_tax_assets",
            *_balance("justified_tax_credit")),
           rests_on=("bscr", "operational", "adjustment.technical_provisions")),
    Figure("capital_add_on", "Dir. Art. 37", "As the supervisor has set it, if at all.",
           _balance("capital_add_on")),
    _correlated("default", default.DEFAULT_CORRELATIONS.article, "default.type1", "default.type2"),
    Figure("default.type1", "Art. 200",
           "Cash and derivatives: a multiple of the standard deviation of the loss from the "
           "counterparties' default.",
           details=("derivative_loss.*",), asset="asset_charges"),
    Figure("default.type2", default.RECEIVABLE_SHOCKS.article,
           "Receivables, loans on policies and the unsecured part of mortgages: a fixed share of "
           "each, by its kind.", asset="asset_charges"),
)

_LIFE = (
    _correlated("life", capital.LIFE_CORRELATIONS.article, *capital.LIFE_CORRELATIONS.value),
    _largest("life.lapse", "Art. 142", "life.lapse_up", "life.lapse_down", "life.lapse_mass"),
    *(_stress(stress.name, stress.article, stress.event) for stress in STRESSES),
)

_INTERNAL_LAPSES = tuple(
    replace(_stress(name, "Dir. Art. 112", f"lapse rates move as from the forecast to its {bound}"),
            rests_on=("best_estimate", "lapse_forecast"))
    for name, bound in (("lapse_up", "upper_with_macro"), ("lapse_down", "lower_with_macro"))
)

_EQUITIES = tuple(_equities(kind.removeprefix("equity_")) for kind in market.EQUITY_SHOCKS.value)

_MARKET = (
    _correlated("market", "Art. 164", *market.MARKET_CORRELATIONS_RATES_UP.value),
    _largest("market.interest", "Art. 165", "market.interest_up", "market.interest_down"),
    _sum("market.interest_up", "Art. 166", "market.interest_up.*"),
    _sum("market.interest_down", "Art. 167", "market.interest_down.*"),
    Figure("market.equity", market.EQUITY_CORRELATIONS.article,
           "Type 1 and the sum of the others, joined by their correlation:",
           tuple(figure.item for figure in _EQUITIES)),
    *_EQUITIES,
    _shock("market.property", market.PROPERTY_SHOCK.article,
           f"property falls {_percent(market.PROPERTY_SHOCK)}"),
    Figure("market.spread", "Art. 176, 180",
           "If each bond falls by the factor for its issuer, rating and duration.",
           details=("market.spread.ma_rise.*",)),
    Figure("market.concentration", "Art. 182 to 187",
           "The square root of the sum of the squared charges on each name's excess exposure.",
           asset="asset_charges"),
    Figure("market.currency", market.CURRENCY_SHOCK.article,
           f"For each currency, the worse of a rise and a fall of {_percent(market.CURRENCY_SHOCK)}"
           " (less if it is pegged), summed:", ("market.currency_up", "market.currency_down")),
    _sum("market.currency_up", "Art. 188", "market.currency_up.*"),
    _sum("market.currency_down", "Art. 188", "market.currency_down.*"),
)

_MCR = (
    _largest("mcr", "Art. 248(1)", "mcr_combined", "mcr_absolute_floor"),
    Figure("mcr_combined", capital.MCR_CORRIDOR.article,
           "The linear MCR, held between the floor and the cap:",
           ("mcr_linear", "mcr_floor", "mcr_cap")),
    *(Figure(item, capital.MCR_CORRIDOR.article, f"{_percent(share)} of scr.", rests_on=("scr",))
      for item, share in zip(("mcr_floor", "mcr_cap"), capital.MCR_CORRIDOR.value, strict=True)),
    Figure("mcr_absolute_floor", "Dir. Art. 129",
           "The amount under [undertaking], or else the Directive's, converted from euros at the "
           "rate of October's last day, which applies from 31 December (Dir. Art. 299)."),
    Figure("mcr_linear", capital.MCR_FACTORS.article,
           "The sum of each volume, if above 0, times its factor:", ("mcr_volume.*",)),
    _mcr_volume("guaranteed_benefits", "The best estimate of line 30, less its future bonuses",
                "best_estimate"),
    _mcr_volume("discretionary_benefits", "The value of future bonuses", "discretionary_benefits"),
    _mcr_volume("unit_linked", "The best estimate of line 31", "best_estimate"),
    _mcr_volume("other_life", "The best estimate of line 32", "best_estimate"),
    _mcr_volume("capital_at_risk", "The larger of the sums on death and on disability, less the "
                "best estimate, by policy, if above 0", "best_estimate"),
)

_OWN_FUNDS = (
    Figure("solvency_ratio", "Dir. Art. 100", "The first over the second:", ("own_funds", "scr"),
           unit="ratio"),
    Figure("mcr_ratio", "Dir. Art. 128", "The first over the second:", ("own_funds_mcr", "mcr"),
           unit="ratio"),
    Figure("own_funds", "Art. 82",
           "Basic and ancillary own funds, with Tiers 2 and 3 up to "
           f"{_percent(capital.LOWER_TIERS_SCR_LIMIT)} of scr and Tier 3 up to "
           f"{_percent(capital.TIER3_SCR_LIMIT)}:",
           ("basic_own_funds", *_balance("ancillary_tier2", "ancillary_tier3")),
           details=("own_funds.*",), rests_on=("scr",)),
    Figure("own_funds_mcr", "Art. 82",
           f"Basic own funds, with Tier 2 up to {_percent(capital.TIER2_MCR_LIMIT)} of mcr and no "
           "Tier 3:", ("basic_own_funds",), details=("own_funds_mcr.*",), rests_on=("mcr",)),
    Figure("basic_own_funds", "Dir. Art. 88",
           "The excess of assets, plus any subordinated liabilities, less foreseeable dividends "
           "and deductions:",
           ("excess_of_assets", *_balance(*SUBORDINATED_ITEMS, "foreseeable_dividends"),
            "participations_deducted"), details=("basic_own_funds.*",)),
    Figure("participations_deducted", "Art. 68",
           "Each participation in a financial or credit institution that is above "
           f"{_percent(capital.PARTICIPATION_THRESHOLD)} of unrestricted Tier 1, and what the "
           "others together have above that.", rests_on=("excess_of_assets",)),
    Figure("excess_of_assets", "Dir. Art. 88", "The first less the second:",
           ("assets", "liabilities")),
    _sum("assets", "Dir. Art. 75", "assets.*"),
    _sum("liabilities", "Dir. Art. 75", "technical_provisions", "liabilities.*"),
    *(Figure(item, "Art. 15", "Net: as stated, or the tax on the excess of assets over their tax "
             "value.", _balance("tax_value_of_net_assets", *STATED_TAX_ITEMS))
      for item in ("assets.deferred_tax_assets", "liabilities.deferred_tax_liabilities")),
)
# fmt: on


def _provisions(regime: Regime) -> tuple[Figure, ...]:
    cost, taper = (p.under(regime) for p in (capital.COST_OF_CAPITAL, capital.RISK_MARGIN_TAPER))
    floor = capital.RISK_MARGIN_TAPER_FLOOR.under(regime).value
    tapered = "" if taper.value == 1 else f" times the larger of {taper.value}^year and {floor},"
    return (
        _sum(
            "technical_provisions",
            "Dir. Art. 77(1)",
            "best_estimate",
            "risk_margin",
            "transitional.*",
        ),
        Figure(
            "best_estimate",
            "Dir. Art. 77(2)",
            "Each policy's expected outgo less premiums, discounted by month.",
            ("best_estimate.line_*",),
            details=(
                "best_estimate.product.*",
                "best_estimate.claims_reserves",
                *(f"best_estimate.{p}" for p in SPLIT_COLUMNS),
            ),
            combination="sum",
        ),
        Figure(
            "risk_margin",
            "Art. 37 to 39",
            f"In the full method, {_percent(cost)} of each future year's SCR,{tapered} discounted "
            "from that year's end on the basic curve. It is shared among the lines.",
            ("risk_margin.line_*",),
            details=("risk_margin.scr_in_year_*",),
            combination="sum",
        ),
    )
