"""Finds the settings of a product that contradict its covers, or that would do nothing."""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from prudens.products.cover import (
    CLAIM_TERMS,
    DISABILITY_EVENTS,
    EVENTS,
    SAVINGS_SCHEDULES,
    Benefits,
    Event,
)
from prudens.products.from_table import is_ever_given
from prudens.rules.lines_of_business import HEALTH_LINES, HEALTH_SLT, LINE_NAMES, NSLT_LINES


class _Need(NamedTuple):
    keys: tuple[str, ...]
    is_met: Callable[[Benefits], bool]
    products: str
    """Completes "which is only for ..."."""


def _may_leave(benefits: Benefits) -> bool:
    return benefits.is_deferred or not benefits.has_annuity


def _builds_savings(benefits: Benefits) -> bool:
    return benefits.builds_reserve and not benefits.has_annuity


_NEEDS = (
    _Need(
        ("fund", "allocation", "fund_charge", "policy_charge", "fund_volatility"),
        lambda benefits: benefits.has_fund,
        "a product with a fund, such as unit_linked",
    ),
    _Need(
        ("expense_per_claim",),
        lambda benefits: bool(benefits.on("death") or benefits.disability),
        "a product with a claim on death or disability",
    ),
    _Need(
        ("disability", "disability_end_age"),
        lambda benefits: benefits.has_sum_on_death,
        "a product with a sum on death, which disability pays early",
    ),
    _Need(
        ("schedule",),
        lambda benefits: any(cover.amount for cover in benefits.on("death")),
        "a product that pays an amount on death",
    ),
    _Need(
        ("paid_up_factor", "overhead_share", "clawback"),
        _may_leave,
        "a product that is not an annuity in payment",
    ),
    _Need(
        ("profit_share", "rational_lapse"),
        _builds_savings,
        "a product that builds savings, such as endowment, pure_endowment or whole_life",
    ),
    _Need(
        ("revisable",),
        lambda benefits: benefits.has_annuity or bool(benefits.income),
        "an annuity or a disability income",
    ),
    _Need(("reversion",), lambda benefits: benefits.has_annuity, "an annuity"),
    _Need(("loan_rate",), lambda benefits: benefits.pays("loan"), 'the schedule "loan"'),
    _Need(
        ("zillmer", "indexation", "paid_up_rate"),
        lambda benefits: not benefits.has_fund,
        "a product without a fund",
    ),
    _Need(
        ("premium_indexation",),
        lambda benefits: all(
            c.schedule != "premiums" or c.on == "in_claim" for c in benefits.covers
        ),
        "a product that does not refund the premiums paid",
    ),
    _Need(
        ("profit_share", "rational_lapse", "paid_up_factor"),
        lambda benefits: not benefits.income,
        "a product with no cover on in_claim: make that a rider, with a row and product of its own",
    ),
    _Need(("return_of_premiums",), lambda benefits: benefits.is_deferred, "a deferred annuity"),
)

# A key, the keys of which it needs one, and what to say if it has none.
_PARTNERS = {
    "mortality_improvement": (
        ("mortality_base_year",),
        "needs mortality_base_year, the table's year",
    ),
    "disability_end_age": (("disability",), "needs a table: give disability"),
    "rational_lapse_rule": (
        ("rational_lapse",),
        "needs the share that leaves: give rational_lapse",
    ),
    "overhead_share": (("expense_per_policy",), "is a share of expense_per_policy: give that too"),
    "paid_up_rate": (("paid_up_factor",), "needs what a paid-up policy keeps: give paid_up_factor"),
    "clawback": (
        ("commission", "commission_per_sum_assured"),
        "is a share of commission: give commission or commission_per_sum_assured",
    ),
}


def objections(
    benefits: Benefits, used: Collection[str], contract_boundary: str | None
) -> Iterator[str]:
    """Yield a sentence, with its remedy, for each thing that is wrong with a product.

    `used` holds the keys of its settings that have another value than their default.
    """
    for need in _NEEDS:
        if not need.is_met(benefits):
            unusable = (key for key in need.keys if key in used)
            yield from (f"remove {key}, which is only for {need.products}" for key in unusable)
    for key, (partners, objection) in _PARTNERS.items():
        if key in used and not any(partner in used for partner in partners):
            yield f"{key} {objection}"
    if "indexation" in used and "profit_share" in used:
        yield "remove indexation or profit_share: a sum cannot rise both by an index and by bonuses"
    if contract_boundary == "anniversary" and benefits.income:
        yield (
            'contract_boundary = "anniversary" would cut off claims that run past it: use "term", '
            "or pay the value of a claim as a lump sum on disability"
        )
    elif contract_boundary == "anniversary" and not _can_end_at_an_anniversary(benefits, used):
        yield (
            'contract_boundary = "anniversary" would leave its savings unpaid. It suits risk cover '
            'and a fund that is paid at maturity: use "paid_premiums" or "term"'
        )
    yield from _on_leaving(benefits, used)
    yield from _between_covers(benefits)
    if benefits.has_fund:
        yield from _on_the_fund(benefits, used)


def objections_to_line(
    line: int, life_line: int, benefits: Benefits, used: Collection[str]
) -> Iterator[str]:
    """Yield a sentence, with its remedy, for each thing that contradicts a line of business.

    `life_line` is the line that the covers imply for a product that is not health insurance.
    """
    stated = f"line_of_business = {line}"
    if line not in HEALTH_LINES:
        if "catastrophe" in used:
            yield "catastrophe is only for health insurance: remove it, or give line_of_business"
        if line != life_line:
            yield (
                f"{stated} contradicts its covers and profit_share, which make it line {life_line} "
                f"({LINE_NAMES[life_line].lower()}): remove line_of_business"
            )
        return
    if benefits.has_fund or benefits.on("maturity"):
        yield (
            f"{stated} is health insurance, which has no fund and pays nothing on maturity: "
            "remove line_of_business, or make the health cover a product of its own"
        )
    for key in ("profit_share", "rational_lapse", "group_pension_fund"):
        if key in used:
            yield f"remove {key}, which is only for life insurance, or remove {stated}"
    if line in NSLT_LINES and benefits.has_annuity:
        yield f"an annuity is valued like life insurance: replace {stated} with {HEALTH_SLT}"


def _can_end_at_an_anniversary(benefits: Benefits, used: Collection[str]) -> bool:
    if benefits.has_fund:
        return [cover.schedule for cover in benefits.on("maturity")] == ["fund"]
    builds_savings = any(key in used for key in ("paid_up_factor", "profit_share"))
    on_claims = all(c.on in ("death", "disability") and c.amount for c in benefits.covers)
    return on_claims and not builds_savings


def _on_leaving(benefits: Benefits, used: Collection[str]) -> Iterator[str]:
    surrenders = benefits.on("surrender")
    if not _may_leave(benefits) and ("lapse" in used or surrenders):
        yield "an annuity in payment cannot lapse: remove lapse and surrender_factor"
    if "rational_lapse" in used and not is_ever_given(benefits.surrender_shares):
        yield "rational_lapse needs a surrender value: give surrender_factor"
    if "rational_lapse" in used and any(cover.schedule != "reserve" for cover in surrenders):
        yield "with rational_lapse, surrender must pay a share of the reserve: use surrender_factor"


def _between_covers(benefits: Benefits) -> Iterator[str]:
    on_disability = [cover for cover in benefits.covers if cover.on in DISABILITY_EVENTS]
    endings = {cover.ends_policy for cover in benefits.on("disability")}
    if len({(cover.rates, cover.end_age) for cover in on_disability}) > 1 or len(endings) > 1:
        yield (
            "all disability covers of a product need the same rates, end_age and ends_policy: "
            "make the other a rider, with a row and product of its own"
        )
    if len({tuple(getattr(c, key) for key in CLAIM_TERMS) for c in benefits.on("in_claim")}) > 1:
        yield f"all covers on in_claim need the same {', '.join(CLAIM_TERMS)}"
    if benefits.income and True in endings:
        yield "a claim for income goes on, so give its cover on disability ends_policy = false"
    if benefits.income and (benefits.has_annuity or benefits.has_fund):
        yield "beside an annuity or a fund, make in_claim a rider with a row and product of its own"
    if len({cover.deferred for cover in benefits.on("in_force")}) > 1:
        yield "the covers on in_force must all be deferred, or none of them"
    for event in EVENTS:
        if sum(cover.schedule in SAVINGS_SCHEDULES for cover in benefits.on(event)) > 1:
            yield f"two covers pay the reserve or the fund on {event}: keep one"
    if benefits.term != "required" and benefits.falls_monthly:
        yield 'a schedule that runs down over the term needs term = "required"'
    if benefits.term == "for_life" and benefits.on("maturity"):
        yield 'a product with term = "for_life" never matures: remove its cover on maturity'


def _on_the_fund(benefits: Benefits, used: Collection[str]) -> Iterator[str]:
    if benefits.pays("reserve") or benefits.has_annuity:
        yield "a product with a fund cannot also pay a reserve or an annuity: make two products"
    # Where no cover pays the fund out, the insurer would keep it and count it as a profit.
    exits: list[Event] = ["death"] if benefits.term == "for_life" else ["death", "maturity"]
    if benefits.disability and benefits.disability.ends_policy:
        exits.append("disability")
    for event in exits:
        if not benefits.pays("fund", event):
            yield f'say what becomes of the fund: add {{ on = "{event}", schedule = "fund" }}'
    if not benefits.on("surrender"):
        yield "give surrender_factor, the share of the fund paid on surrender: [1] for all of it"
    if benefits.pays("fund", "disability") and "disability" not in exits:
        yield "a disability cover that pays the fund must end the policy"
    guarantees = {
        (cover.minimum, cover.factor)
        for cover in benefits.covers
        if cover.schedule == "fund" and cover.on in ("death", "disability")
    }
    if "fund_volatility" in used and (len(guarantees) > 1 or any(f != (1,) for _, f in guarantees)):
        yield "with fund_volatility, death and disability must pay the whole fund, with one minimum"
