"""The checks that a policy's terms and amounts suit its product."""

from collections.abc import Iterator

import numpy as np

from prudens.errors import did_you_mean
from prudens.policies.book import Book
from prudens.policies.checks.check import PolicyCheck, whole_years
from prudens.products.cover import BUILT_IN_SCHEDULES
from prudens.products.schedules import from_input
from prudens.tables.policies import PREMIUM_FREQUENCIES


def contract_checks(book: Book) -> Iterator[PolicyCheck]:
    """Yield the checks on the product, premiums, term and amounts."""
    yield from _product_checks(book)
    yield from _premium_checks(book)
    yield from _term_checks(book)
    yield from _deferral_checks(book)
    yield from _fund_checks(book)
    yield from _amount_checks(book)
    yield from _schedule_checks(book)
    yield from _state_checks(book)


def _product_checks(book: Book) -> Iterator[PolicyCheck]:
    yield PolicyCheck(
        "the product is known",
        book.product < 0,
        "product",
        "prudens.toml has no such product",
        "Add it under [products], or have inputs.policies.codes.product translate it to one of: "
        f"{', '.join(book.products) or 'none yet'}.",
    )
    yield PolicyCheck(
        "the premium frequency is known",
        ~np.any([book.numbers("premium_frequency") == each for each in PREMIUM_FREQUENCIES], 0),
        "premium_frequency",
        "premiums cannot be paid at this frequency",
        "Give 1, 2, 4 or 12 instalments a year, or 0 for a single premium. "
        "inputs.policies.codes.premium_frequency translates other codes.",
    )
    yield PolicyCheck(
        "a surrender value has its technical rate",
        book.needs_reserve & np.isnan(book.technical_rate),
        "technical_rate",
        "the net premium reserve behind its options or expenses needs a technical rate",
        "Give technical_rate here, or for the product in prudens.toml.",
    )


def _premium_checks(book: Book) -> Iterator[PolicyCheck]:
    yield PolicyCheck(
        "the premium is given",
        np.isnan(book.numbers("premium")),
        "premium",
        "the premium is empty",
        "Give premium or premium_instalment, or 0 if none is due.",
    )
    if not book.is_paid_up.any():
        return
    yield PolicyCheck(
        "a paid-up policy has started",
        book.is_paid_up & (book.elapsed_months <= 0),
        "status",
        "the policy is paid up, but starts after the valuation date",
        "Correct status or issue_date.",
    )
    refunds = book.where_product(lambda product: product.benefits.pays("premiums"))
    yield PolicyCheck(
        "a paid-up policy has the premiums that it refunds",
        book.is_paid_up & refunds & (book.numbers("premium_frequency") != 0),
        "premium_frequency",
        "the product refunds the premiums paid, and a paid-up policy does not say how many were",
        "Give their total as premium, with premium_frequency 0.",
    )


def _term_checks(book: Book) -> Iterator[PolicyCheck]:
    term, premium_term = book.term_years, book.numbers("premium_term_years")
    for column, months in book.given_terms.items():
        yield PolicyCheck(
            f"{column} fits the term",
            (months < book.term_months) | (months < 1),
            column,
            "term_years, term_months and maturity_date disagree, or leave no month of cover",
            "Correct them. If one is only rounded, list it under inputs.policies.ignore.",
        )
    yield PolicyCheck(
        "the term is given",
        np.isnan(term) & book.where_product(lambda p: p.benefits.term == "required"),
        "term_years",
        "this kind of product needs a term",
        "Give term_years, term_months or maturity_date. This kind does not run for life.",
    )
    yield PolicyCheck(
        "whole life has no term",
        ~np.isnan(term) & book.where_product(lambda p: p.benefits.term == "for_life"),
        "term_years",
        "a whole life policy has no term",
        "Leave it empty. If it limits the premiums, put it in premium_term_years.",
    )
    yield PolicyCheck(
        "the policy has not expired",
        book.elapsed_months > book.term_months,
        "issue_date",
        f"the policy's term ended on or before the valuation date, {book.valuation_date}",
        "Give it the status matured, or correct issue_date or the term.",
    )
    yield PolicyCheck(
        "premiums end within the term",
        premium_term > term,
        "premium_term_years",
        "premiums run for longer than the policy",
        "Correct premium_term_years or term_years.",
    )
    yield PolicyCheck(
        "a single premium is paid once",
        (book.numbers("premium_frequency") == 0) & (premium_term > 1),
        "premium_term_years",
        "a single premium has no premium term",
        "Leave it empty, or correct premium_frequency.",
    )


def _deferral_checks(book: Book) -> Iterator[PolicyCheck]:
    deferral = book.numbers("deferral_years")
    is_deferred = book.where_product(lambda product: product.benefits.is_deferred)
    if any(product.benefits.is_deferred for product in book.products.values()):
        yield PolicyCheck(
            "a deferred annuity has its deferral",
            is_deferred & ~(deferral >= 1),
            "deferral_years",
            "a deferred annuity needs a deferral",
            "Give the whole years from issue to the first payment, or use a product of kind "
            "annuity.",
        )
        too_late = (deferral >= book.term_years) | (book.entry_age + deferral > book.last_age)
        yield PolicyCheck(
            "a deferred annuity comes to be paid",
            is_deferred & too_late,
            "deferral_years",
            "the term or the mortality table ends before the first payment",
            "Correct deferral_years. It counts from issue, as does term_years; neither is an age.",
        )
        yield PolicyCheck(
            "premiums end within the deferral",
            is_deferred & (book.numbers("premium_term_years") > deferral),
            "premium_term_years",
            "premiums run on after the annuity has started",
            "Correct premium_term_years, or leave it empty for the whole deferral.",
        )
    yield PolicyCheck(
        "only deferred_annuity has deferral_years",
        (book.product >= 0) & ~is_deferred & (deferral > 0),
        "deferral_years",
        "this kind of product has no deferral_years",
        "Leave it empty, or use a product of kind deferred_annuity.",
    )


def _fund_checks(book: Book) -> Iterator[PolicyCheck]:
    fund, started = book.numbers("fund_value"), book.elapsed_months > 0
    has_fund = book.where_product(lambda product: product.benefits.has_fund)
    if any(product.benefits.has_fund for product in book.products.values()):
        yield PolicyCheck(
            "a unit-linked policy has its fund",
            has_fund & started & np.isnan(fund),
            "fund_value",
            "a unit-linked policy needs the value of its units",
            "Give it per policy, on the valuation date.",
        )
        yield PolicyCheck(
            "there is no fund before issue",
            has_fund & ~started & (fund > 0),
            "fund_value",
            "the policy has not started, so its first premium is still to buy its units",
            "Leave it empty, or correct issue_date.",
        )
    yield PolicyCheck(
        "only unit_linked has fund_value",
        (book.product >= 0) & ~has_fund & (fund > 0),
        "fund_value",
        "this kind of product has no fund_value",
        "If it is owed, use a product of kind unit_linked. Otherwise leave it empty.",
    )


def _amount_checks(book: Book) -> Iterator[PolicyCheck]:
    pays_no_sum = book.where_product(
        lambda product: all(cover.amount != "sum_assured" for cover in product.benefits.covers)
    )
    yield PolicyCheck(
        "a declared bonus has a sum assured to add to",
        pays_no_sum & (book.numbers("declared_bonus") > 0),
        "declared_bonus",
        "the product has no cover that pays the sum assured, so the bonus would not be valued",
        "Correct the product, or add the bonus to the amount that it raises, such as fund_value.",
    )
    repays_loan = book.where_product(lambda product: product.benefits.pays("loan"))
    if repays_loan.any():
        yield PolicyCheck(
            "a loan has its rate",
            repays_loan & np.isnan(book.loan_rate),
            "loan_rate",
            "the schedule loan needs the loan's rate",
            "Give loan_rate here, or for the product in prudens.toml.",
        )
    if (has_rate := book.numbers("loan_rate") > 0).any():
        yield PolicyCheck(
            "only a loan has loan_rate",
            has_rate & (book.product >= 0) & ~repays_loan,
            "loan_rate",
            "the product's sums do not follow a loan",
            'Give the product schedule = "loan", or leave it empty.',
        )
    paid = [product.benefits.amount_columns() for product in book.products.values()]
    for column in sorted({name for names in paid for name in names} - {"sum_assured", "premium"}):
        is_paid, amount = book.by_product([column in names for names in paid]), book.numbers(column)
        yield PolicyCheck(
            f"a policy has the {column} that its product pays",
            (is_paid == 1) & ~(amount >= 0),
            column,
            f"the product has a cover that pays {column}, which is missing, empty or negative",
            "Give the amount per policy, or 0 if this policy does not have the cover.",
        )
        yield PolicyCheck(
            f"only a product that pays it has {column}",
            (is_paid == 0) & (amount > 0),
            column,
            f"the product has no cover that pays {column}, so that amount would not be valued",
            "If it is owed, add the cover under [products] in prudens.toml. Otherwise give 0.",
        )


def _schedule_checks(book: Book) -> Iterator[PolicyCheck]:
    used = [product.benefits.input_schedules for product in book.products.values()]
    if not any(used):
        return
    # The month just past is needed for today's surrender value, and a reserve goes back to issue.
    first_year = np.where(book.needs_reserve, 0, (book.elapsed_months - 1) // 12)
    known = [*BUILT_IN_SCHEDULES, *book.schedules["schedule"].unique()]
    for name in sorted({name for names in used for name in names}):
        has_gap = from_input(book.schedules, name).has_gap(
            whole_years(book.term_years), whole_years(first_year), whole_years(book.years)
        )
        cause = f"the schedule {name} lacks this term, or a policy year that the policy needs"
        remedy = "Complete it in inputs/schedules.csv, with a row for each policy year from 1."
        if name not in known:
            cause = f"the product's schedule {name} is neither built in nor in the input schedules"
            remedy = f"Add it to inputs/schedules.csv, or correct it. {did_you_mean(name, known)}"
        uses_it = book.by_product([name in names for names in used]) == 1
        yield PolicyCheck(
            f"the schedule {name} has every year", uses_it & has_gap, "term_years", cause, remedy
        )


def _state_checks(book: Book) -> Iterator[PolicyCheck]:
    if (is_certain := book.guaranteed_until_year > 0).any():
        yield PolicyCheck(
            "only an annuity has guarantee_years",
            is_certain & book.where_product(lambda product: not product.benefits.has_annuity),
            "guarantee_years",
            "the product pays no annuity",
            "Leave it empty, or use a product of kind annuity or deferred_annuity.",
        )
        yield PolicyCheck(
            "a guarantee ends within the term",
            book.guaranteed_until_year > book.term_years,
            "guarantee_years",
            "the guarantee runs for longer than the annuity",
            "Correct it. It counts from the first payment, and the term from issue.",
        )
    if book.has_states.any():
        yield PolicyCheck(
            "only a single life with no guarantee has paid_up_rate",
            book.has_states & book.where_product(lambda product: product.has_conversions),
            "product",
            "conversions to paid-up cannot be projected with a guarantee or a reversion",
            "Give these policies a product without paid_up_rate.",
        )
    if (in_claim := ~np.isnan(book.claim_months)).any():
        yield PolicyCheck(
            "only a disability income has disabled_since",
            in_claim & book.where_product(lambda product: not product.benefits.income),
            "disabled_since",
            "the product pays nothing in claim",
            "Give it a cover on in_claim, or leave it empty. A sum still owed is a claims reserve.",
        )
        yield PolicyCheck(
            "a claim began while the policy ran",
            (book.claim_months < 0) | (book.claim_months >= book.elapsed_months),
            "disabled_since",
            "the claim begins after the valuation date, or before the policy",
            "Correct disabled_since or issue_date.",
        )
