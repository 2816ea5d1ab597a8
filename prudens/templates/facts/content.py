"""Fills S.01.01, which says of each template that it is reported, or why it is not."""

from collections.abc import Collection, Iterator

import pandas as pd

from prudens.errors import InputError
from prudens.filing.placing import CONTENT, REPORTED, content_rows
from prudens.filing.taxonomy import Taxonomy
from prudens.tables.holdings import DERIVATIVE_KINDS
from prudens.templates.facts.basic import Methods, basic_address
from prudens.templates.facts.cells import cells_named
from prudens.templates.facts.given import Address, Cells, Filled
from prudens.templates.facts.ledger import Business

Reasons = dict[str, tuple[str, str]]
"""For a template, the number of a reason on the form not to report it, and why that holds."""

# The choices that leave out a template which could be filled. Only an exemption, and having filed a
# list in the fourth quarter, hold for every quarter.
_LASTING_WAIVERS = {f"s2c_CN:x{number}" for number in (22, 23, 88, 92)}
_WAIVERS = _LASTING_WAIVERS | {f"s2c_CN:x{number}" for number in (0, 2, 19, 41, 89, 91, 103)}
_NON_LIFE = (
    *("S.14.02", "S.14.03", "S.16.01", "S.17.01", "S.17.03", "S.18.01", "S.19.01", "S.20.01"),
    *("S.21.01", "S.21.02", "S.21.03"),
)
_LIFE = ("S.12.01", "S.12.02", "S.13.01", "S.14.01", "S.26.03")
_REINSURANCE = ("S.30.01", "S.30.02", "S.30.03", "S.30.04", "S.31.01", "S.31.02")
# A close fills these whether or not they are due.
_ALWAYS_CALCULATED = {"S.12.01", "S.13.01", "S.22.01", "S.25.01", "S.26.03"}
_INTERNAL_MODEL = ("S.25.05", *(f"S.26.{number:02}" for number in range(8, 17)))
_COMPOSITE = ("s2c_SE:x129", "s2c_SE:x130")
DECIDING_ROWS = {"S.28.02": "R0040", "S.01.03": "R0150", "S.52.01": "R0300"}
"""For a template, the row of S.01.02 whose answer may show that it does not apply."""


def known_reasons(business: Business, methods: Methods, holdings: pd.DataFrame) -> Reasons:
    """Return the reasons not to report a template that follow from the close."""
    has_life, has_non_life = bool(business.lines - {1, 2}), bool(business.lines & {1, 2})
    kinds, categories = set(holdings["kind"]), set(holdings["cic"].dropna().str[2])
    is_held = holdings["participation"].notna() | (holdings["held_as"] == "strategic")
    # A reason is used only for a template with no cells, so False stands where that alone tells.
    absent = (
        ("life or health SLT business", has_life, "2", _LIFE),
        ("non-life business", has_non_life, "2", _NON_LIFE),
        ("non-life business", has_non_life, "3", ("S.27.02", "S.27.03")),
        ("health business", bool(business.lines & {1, 2, 29}), "2", ("S.26.04", "S.27.01")),
        ("non-life risk other than health", False, "2", ("S.26.05",)),
        ("fund among the holdings", "fund" in kinds or "4" in categories, "2", ("S.06.03",)),
        ("derivative", bool(kinds & {*DERIVATIVE_KINDS}), "2", ("S.08.01",)),
        ("participation", bool(is_held.any()), "2", ("S.24.01",)),
        ("reinsurance", business.is_reinsured, "2", _REINSURANCE),
        ("counterparty", False, "2", ("S.26.02",)),
        ("measure or transitional", methods.any_measure, "2", ("S.22.01",)),
        ("transitional on interest rates", False, "2", ("S.22.04",)),
        ("transitional deduction", methods.transitional_deduction, "2", ("S.22.05",)),
        ("volatility adjustment", methods.volatility_adjustment, "2", ("S.22.06", "S.22.07")),
        ("simplified calculation", False, "2", ("S.26.07",)),
        ("internal model", methods.internal_model, "10", _INTERNAL_MODEL),
    )
    reasons = {
        template: (number, f"the close has no {what}")
        for what, is_there, number, templates in absent
        for template in templates
        if not is_there
    }
    if methods.internal_model:
        reasons["S.25.01"] = "8", "lapse risk is on an internal model"
    return reasons


def _given_reasons(given: Cells, methods: Methods) -> Iterator[tuple[str, tuple[str, str]]]:
    """Yield the reasons that follow from the user's basic information."""
    answers = {template: given.get(basic_address(row)) for template, row in DECIDING_ROWS.items()}
    if (kind := answers["S.28.02"]) and kind.content not in _COMPOSITE:
        yield "S.28.02", ("2", f"the type of undertaking in {kind.source}")
    funds = answers["S.01.03"]
    if funds and funds.content == "s2c_PU:x17" and not methods.matching_adjustment:
        yield "S.01.03", ("2", f"no matching adjustment, and no ring-fenced fund in {funds.source}")
    if (pepp := answers["S.52.01"]) and pepp.content == "s2c_CN:x7001":
        yield "S.52.01", ("2", f"no PEPP in {pepp.source}")


def content_of_submission(
    given: Cells,
    calculated: Collection[str],
    incomplete: Collection[str],
    reasons: Reasons,
    methods: Methods,
    taxonomy: Taxonomy,
    module: str,
) -> Cells:
    """Return the rows of a module's S.01.01 that are known. `calculated` names Prudens's templates.

    The user's word comes first, unless it denies what is filled. Else a template is reported if it
    has cells, and has one of the known `reasons` if not. An `incomplete` list has no row, so
    that it is never half filed.
    """
    reasons = reasons | dict(_given_reasons(given, methods))
    filled = {address.template for address in given} | {
        template for template in calculated if template not in _ALWAYS_CALCULATED & reasons.keys()
    }
    cells, problems = {}, []
    for row, template in content_rows(taxonomy, module).items():
        address = Address(CONTENT, "01", 0, row, "C0010")
        cell = cells_named(taxonomy, CONTENT, row, "C0010")[module]
        fact = given[address].fact if address in given else None
        is_filled = template in filled
        waivers = _LASTING_WAIVERS if fact and fact.is_standing else _WAIVERS
        if fact and (not is_filled or fact.content in REPORTED | waivers):
            cells[address] = given[address]
        elif fact and not fact.is_standing:
            remedy = "Remove the row, or give a reason that fits, such as an exemption."
            problems.append(fact.problem(f"{template} has cells, against this reason", remedy))
        elif is_filled:
            # With an internal model there are several ways to report, and the user picks one.
            is_modelled = methods.internal_model and template == "S.26.03"
            if (reported := cell.member("1")) and not is_modelled and template not in incomplete:
                cells[address] = Filled(reported, f"{template} has cells")
        elif template in reasons:
            number, why = reasons[template]
            cells[address] = Filled(cell.content(number), why)
    if problems:
        raise InputError(problems)
    return cells
