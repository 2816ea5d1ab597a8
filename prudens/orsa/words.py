"""Says in sentences what a projection assumed, what it warns of, and what its stresses are."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from prudens.capital.credit import countries, credit_classes
from prudens.orsa.accounts import accounts_in
from prudens.orsa.paths import Path, Projector
from prudens.orsa.reverse import ReverseStress, lowest_ratio
from prudens.orsa.year_end import YearEnd
from prudens.reports import labels
from prudens.reports.numbers import RATIO
from prudens.rules.capital import MCR_ABSOLUTE_FLOOR
from prudens.rules.parameter import regime_on
from prudens.settings.orsa import OrsaSettings, Stress, in_year
from prudens.tables.balance import SUBORDINATED_ITEMS
from prudens.tables.funds import UNKNOWN
from prudens.tables.instruments import OTHER_DERIVATIVE

_UNCHECKED = re.compile(r"[A-Z][^.]* is unchecked: .*? before signing\.")
"""The sentences of `unchecked_note`, among the other notes of the table `capital`."""
_SHOCKS = {
    "rates_bp": "interest rates {:+.0f} bp",
    "spreads_bp": "corporate spreads {:+.0f} bp",
    "government_spreads_bp": "government spreads {:+.0f} bp",
    "va_bp": "the volatility adjustment {:+.0f} bp",
    "equities": "equities {:+.1%}",
    "property": "property {:+.1%}",
    "mass_lapse": "a mass lapse of {:.1%}",
    "lapses": "lapse rates {:+.1%}",
    "mortality": "death rates {:+.1%}",
    "expenses": "expenses {:+.1%}",
    "volumes": "new business {:+.1%}",
}


def described(stress: Stress) -> str:
    """Return a stress's shocks, as in "equities −30%, interest rates +100 bp"."""
    shocks = (_SHOCKS[key].format(size) for key, size in stress.shocks().items())
    return ", ".join(shocks).replace(".0%", "%").replace("-", "\N{MINUS SIGN}")


def verdict(reverse: ReverseStress) -> str:
    """Return the answer of a reverse stress, in sentences."""
    answer = f"Reverse stress: {_answer(reverse)}"
    if reverse.outcome in ("found", "never") and (short := _short(reverse.path, "mcr_ratio")):
        return f"{answer} At that size, own funds do not cover the MCR in {_years(short)}."
    return answer


def _answer(reverse: ReverseStress) -> str:
    stress = reverse.stress
    ratio, year = lowest_ratio(reverse.path, stress.year)
    size = (
        f"{reverse.multiple:.2f} times {reverse.name} ({described(stress.times(reverse.multiple))})"
    )
    match reverse.outcome:
        case "already_below":
            return (
                f"no {reverse.name} is needed to take the ratio to 100%: without it, the ratio is "
                f"{RATIO(ratio)} in year {year}."
            )
        case "never":
            return (
                f"the ratio does not reach 100% even at {size}, which is as far as these shocks "
                f"go. It is then {RATIO(ratio)} at its lowest, in year {year}."
            )
        case "not_valued":
            return f"the ratio is still {RATIO(ratio)} at {size}. {reverse.reason}"
    if abs(ratio - 1) > 0.01:
        return f"the ratio does not pass through 100%, but leaps over it in year {year}, at {size}."
    return f"the ratio falls to 100% in year {year} at {size}."


def assumptions(projector: Projector, paths: Sequence[Path]) -> Iterator[str]:
    """Yield the plan, and all that is held constant or approximated."""
    years = paths[0].years
    yield from _plan(projector, years[0], max(len(years) - 1, 1))
    yield from rule_changes(paths[0])
    yield from _markets(projector, years)
    yield from _book(years[0])
    if paths[1:]:
        yield (
            "In a stress, markets move at the end of its year and do not recover. Lapses, deaths, "
            "expenses and sales differ from that year's start, and the provisions assume that they "
            "stay so. Management reacts only by cutting dividends."
        )
    products = years[0].settings.products.values()
    is_studied = any(product.lapse == "experience" for product in products)
    is_scaled = years[0].settings.lapse.experience.scale_to_forecast
    if is_studied and not is_scaled and any(path.stress.lapses for path in paths):
        yield "Where lapse rates come from experience, a stress multiplies the odds of lapsing."
    if any(path.stress.equities for path in paths):
        yield "The symmetric adjustment follows a move in equities, and returns over three years."


def _plan(projector: Projector, quarter: YearEnd, years: int) -> Iterator[str]:
    plan, undertaking = quarter.settings.orsa, quarter.settings.undertaking
    if plan.has_new_business:
        own = (f"{name} {_listed(each, years)}" for name, each in plan.volumes_by_product.items())
        yield (
            f"New business repeats the {projector.sales.policies['count'].sum():,.0f} policies and "
            "riders sold in the last twelve months, on the same terms. Its volumes, year by year, "
            f"are {'; '.join([_listed(plan.volumes, years), *own])}."
        )
    else:
        yield "No new business is written, so the book runs off. To plan some, give [orsa] volumes."
    yield _dividends(plan, years, undertaking.currency)
    if undertaking.tax_rate:
        yield (
            f"Tax is {100 * undertaking.tax_rate:.4g}% of the Solvency II result, as no statutory "
            "accounts are projected. Losses are carried forward, and deferred tax runs off with "
            "the book."
        )
    else:
        yield "No tax is paid, because [undertaking] has no tax_rate above 0."
    if any(map(accounts_in(quarter.tables).get, SUBORDINATED_ITEMS)):
        rate = plan.subordinated_interest
        yield "Subordinated debt is never repaid, and costs " + (
            "only the risk-free rate. Give its own as [orsa] subordinated_interest."
            if rate is None
            else f"{rate:.2%} a year."
        )


def _dividends(plan: OrsaSettings, years: int, currency: str) -> str:
    if plan.dividends is not None:
        amounts = ", ".join(f"{in_year(plan.dividends, n + 1):,.0f}" for n in range(years))
        planned = f"Dividends, year by year, are {amounts} {currency}"
    elif plan.payout is not None:
        planned = f"Dividends are {plan.payout:.0%} of each year's result after tax"
    else:
        return "No new dividend is paid. To plan some, give [orsa] dividends or payout."
    return (
        f"{planned}, as far as the ratio stays at {plan.dividend_floor:.0%} and the MCR is met. "
        "Each leaves own funds at its year's end."
    )


def _listed(volumes: tuple[float, ...], years: int) -> str:
    return ", ".join(f"{in_year(volumes, year + 1):.0%}" for year in range(years))


def _markets(projector: Projector, years: Sequence[YearEnd]) -> Iterator[str]:
    yield (
        "Liquid interest rates follow today's forward rates, and are extrapolated anew each year. "
        "The UFR, the last liquid point, exchange rates, the symmetric adjustment and any "
        "volatility or matching adjustment stay as they are."
    )
    if first_under_new_rules(years):
        for currency, built in projector.curves.reviewed.items():
            if built.va and currency not in projector.curves.vas_kept_in_2027:
                yield f"From 2027, the {currency} volatility adjustment is {built.va.value} bp."
    yield (
        "Bonds earn their spreads, and none defaults or is downgraded. Equities, property, cash "
        "and unit-linked funds earn the risk-free rate. Each year the investments and hedges are "
        "rebalanced to the same mix and the same years to maturity, at no cost."
    )


def _book(quarter: YearEnd) -> Iterator[str]:
    settings = quarter.settings
    yield (
        "Deaths, lapses and expenses are as assumed, and no model is fitted again. Expenses go by "
        "the policy, so no fixed overhead is left behind if the book shrinks."
    )
    yield (
        "Earned premiums are those that the policies pay in the year. Claims reserves and "
        "unit-linked expenses follow the number of policies. Receivables, payables and the other "
        "items of the balance keep their amounts."
    )
    if settings.bonuses_follow_assets:
        yield (
            "Bonuses, the surplus fund and unrealised gains follow the with-profit fund's forward "
            "path. The surplus fund also takes the policyholders' share of the bonds' spreads. "
            "Only the quarter is tested for leakage, and for rules that cannot be met."
        )
    has_rational = any(product.rational_lapse for product in settings.products.values())
    if has_rational or settings.profit_sharing.lapse_sensitivity:
        yield (
            "The provisions allow for lapses that answer to interest rates, but no such lapse "
            "happens on a path. To have them, give a stress lapses or mass_lapse."
        )
    if settings.reinsurance:
        yield "Reinsurance goes on at today's terms, and covers new business too."
    if settings.transitional.deduction:
        yield "The transitional deduction falls by a sixteenth each 1 January. Its limit stays."
    benefits = [product.benefits for product in settings.products.values()]
    if any(each.income or each.has_annuity for each in benefits):
        yield (
            "New disability claims, and annuities that go on after a death, are settled at their "
            "best estimate at the year's end, and bear no risk after that."
        )


def rule_changes(base: Path) -> Iterator[str]:
    """Yield each change in the rules that the passing of time brings, and so in the figures."""
    currency = base.years[0].settings.undertaking.currency
    for last, end in pairwise(base.years):
        when = f"From year {end.year}, which ends on {labels.day(end.settings.valuation_date)},"
        if end.settings.regime != last.settings.regime:
            yield f"{when} the rules of 2027 apply."
        floor = end.amounts["mcr_absolute_floor"]
        binds = any(each.amounts["mcr"] == floor for each in base.years[end.year :])
        floors = (MCR_ABSOLUTE_FLOOR.on(each.settings.valuation_date) for each in (last, end))
        if len(set(floors)) > 1 and binds and not end.settings.undertaking.mcr_absolute_floor:
            yield f"{when} the MCR's absolute floor is {floor:,.0f} {currency}."
        if exempted := _exempt_bonds(end, end) - _exempt_bonds(end, last):
            yield (
                f"{when} government bonds of {abs(exempted):,.0f} {currency} are "
                f"{'free of' if exempted > 0 else 'no longer free of'} spread and concentration "
                "risk, because the euro area or the EEA has other members."
            )


def _exempt_bonds(held: YearEnd, rules: YearEnd) -> float:
    """Return the value of one year's bonds that the rules of another exempt from credit risk."""
    holdings, home = held.tables["holdings"], held.settings.undertaking
    holdings = holdings.assign(country=countries(holdings, home.country, home.currency))
    classes = credit_classes(holdings, rules.settings.valuation_date, rules.settings.regime)
    return float(holdings.loc[classes == "exempt", "market_value"].sum())


def warnings(projector: Projector, paths: Sequence[Path]) -> Iterator[str]:
    """Yield where the plan could not be followed, and which figures are in doubt."""
    base, settings = paths[0], paths[0].years[0].settings
    for path in paths:
        if cut := [end.year for end in path.own_years if end.dividend_cut > 0]:
            yield f"On the path {path.name}, the planned dividend is cut in {_years(cut)}."
    for name, stress in settings.orsa.stresses.items():
        if name not in [path.name for path in paths]:
            yield f"The stress {name} is left out, because it comes only in year {stress.year}."
    last = base.years[-1].settings
    if last.regime == "2016" and regime_on(last.valuation_date) == "2027":
        yield "[valuation] regime holds every year to the rules of 2016. Remove it for 2027's."
    if first_under_new_rules(base.years):
        for currency, va_bp in projector.curves.vas_kept_in_2027.items():
            yield (
                f"The {currency} volatility adjustment stays at {va_bp} bp from 2027. "
                "Give the one expected as va_bp_2027 under [sensitivities]."
            )
        for currency, built in projector.curves.reviewed.items():
            new = (each for each in built.caveats if each not in projector.curves.caveats)
            yield from (f"{currency} under the rules of 2027: {each}" for each in new)
    notes = (note for end in base.years[1:] for note in end.capital["note"].dropna())
    yield from dict.fromkeys(found for note in notes for found in _UNCHECKED.findall(note))
    yield from _unshocked(projector, paths)


def misleading_ratios(paths: Sequence[Path]) -> Iterator[str]:
    """Yield a sentence wherever the solvency ratio alone makes the position look too good."""
    if ends := [end for end in paths[0].years if end.amounts["mcr"] > end.amounts["scr"]]:
        lowest = min(end.amounts["mcr_ratio"] for end in ends)
        yield (
            f"The MCR is above the SCR in {_years([end.year for end in ends])} of the base path, "
            f"so it is the requirement that binds. Its ratio is {RATIO(lowest)} at the lowest."
        )
    yield from _higher_ratios(paths)


def _higher_ratios(paths: Sequence[Path]) -> Iterator[str]:
    """Yield a sentence for each stress that loses own funds, and yet raises the solvency ratio."""
    for path in paths[1:]:
        years = [
            end.year
            for end, base in zip(path.years, paths[0].years, strict=False)
            if end.amounts["own_funds"] < base.amounts["own_funds"]
            and end.amounts["solvency_ratio"] > base.amounts["solvency_ratio"]
        ]
        if years:
            yield (
                f"On the path {path.name}, own funds are lower than on the base path in "
                f"{_years(years)}, yet the ratio is higher, because the SCR falls faster."
            )


def breaches(path: Path) -> Iterator[str]:
    """Yield a sentence for each requirement that a path fails to meet, and one if it ends early."""
    for name, item in ("SCR", "solvency_ratio"), ("MCR", "mcr_ratio"):
        if short := _short(path, item):
            yield f"On the path {path.name}, own funds do not cover the {name} in {_years(short)}."
    if path.ending:
        yield f"The path {path.name} has no figures from year {len(path.years)}: {path.ending}."


def _short(path: Path, ratio: str) -> list[int]:
    """Return the path's own years in which that ratio is below 100%."""
    return [end.year for end in path.own_years if round(end.amounts[ratio], 9) < 1]


def _years(years: Sequence[int]) -> str:
    if len(years) > 2 and len(years) == years[-1] - years[0] + 1:
        return f"years {years[0]} to {years[-1]}"
    return f"year{'s' * (len(years) > 1)} {', '.join(map(str, years))}"


def _unshocked(projector: Projector, paths: Sequence[Path]) -> Iterator[str]:
    """Yield a warning for each holding or adjustment that a stress does not move as it should."""
    quarter, stresses = paths[0].years[0], [path.stress for path in paths]
    currency, holdings = quarter.settings.undertaking.currency, quarter.tables["holdings"]
    spreads_move = any(each.spreads_bp or each.government_spreads_bp for each in stresses)
    markets_move = spreads_move or any(each.rates_bp or each.equities for each in stresses)
    if markets_move and (holdings["kind"] == OTHER_DERIVATIVE).any():
        yield f"Holdings of the kind {OTHER_DERIVATIVE} keep their values in every stress."
    funds = projector.quarter.table("fund_holdings")
    if markets_move and (unknown := funds.loc[funds["method"] == UNKNOWN, "market_value"].sum()):
        yield (
            f"Investment funds of {unknown:,.0f} {currency} are not looked through, so they move "
            "with equities, and not with rates or spreads."
        )
    for path in paths:
        widens = path.stress.spreads_bp or path.stress.government_spreads_bp
        if widens and projector.curves.applied_vas and not path.stress.va_bp:
            yield f"In {path.name}, the volatility adjustment stays as spreads move. Give va_bp."
        if path.stress.va_bp and not projector.curves.applied_vas:
            yield f"In {path.name}, va_bp moves nothing in a year with no volatility adjustment."


def first_under_new_rules(years: Sequence[YearEnd]) -> YearEnd | None:
    """Return the first year under other rules than the quarter's, if there is one."""
    return next((end for end in years if end.settings.regime != years[0].settings.regime), None)
