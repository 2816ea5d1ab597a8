"""Declares the inputs of assets: the holdings, their kinds, and the equity index."""

from dataclasses import replace

import pandas as pd

from prudens.rules import cic
from prudens.rules.assets import ASSET_KINDS, kinds_bearing
from prudens.rules.credit import TYPE1_MARKETS
from prudens.tables.instruments import (
    BOND_TERMS,
    CONTRACT_ID,
    FILING_COLUMNS,
    GIVEN_VALUES,
)
from prudens.tables.instruments import GIVEN_CURRENCY_VALUES as GIVEN_CURRENCY_VALUES
from prudens.tables.table import YEARS_AROUND_MATURITY, Column, Input
from prudens.tables.table import Table as Table

SPREAD_KINDS = kinds_bearing("spread")
BOND_KINDS = (*SPREAD_KINDS, *(name for name, kind in ASSET_KINDS.items() if kind.is_loan))
"""Bonds, and the deposits and loans that are valued like them."""
EQUITY_KINDS = kinds_bearing("equity")
RESIDUAL_KINDS = kinds_bearing("residual")
PROPERTY_KINDS = kinds_bearing("property")
COUNTERPARTY_KINDS = kinds_bearing("type1", "type2")
DERIVATIVE_KINDS = kinds_bearing("derivative")
INFRASTRUCTURE_DEBT_KINDS = ("corporate_bond", "government_bond", "loan")
HOLDING_KINDS = tuple(ASSET_KINDS)
ASSIGNED = "matching_adjustment"
"""What `held_as` says of an asset in the portfolio that is assigned to the matching adjustment."""

HELD_AS = Column(
    "held_as",
    "text",
    "Marks a strategic or long-term equity, or an asset that is assigned to the "
    "matching adjustment.",
    optional=True,
    codes=("strategic", "long_term", ASSIGNED),
)

FINANCIAL, DEDUCTED = "financial", "deducted"

PARTICIPATION = Column(
    "participation",
    "text",
    "For a holding in a related undertaking: financial if Art. 68 may deduct it from own funds; "
    "deducted if it does so in full, which takes it out of market risk; or else other.",
    optional=True,
    codes=(FINANCIAL, DEDUCTED, "other"),
)

HOLDING_ID = Column("holding_id", "text", "The holding's own name or number.")
HOLDING_KIND = Column(
    "kind",
    "text",
    "The kind of asset.",
    codes=HOLDING_KINDS,
    remedy="Give an option, a future or a credit derivative as other_derivative, with its "
    "shocked values. Other kinds, such as securitisations, are not covered.",
)
POSITION_COLUMNS = (
    Column(
        "issuer",
        "text",
        "The issuer's group, the bank, the counterparty or the building.",
        empty_remedy="Name the issuer, the bank or the counterparty, or for property the "
        "building. Holdings with the same name count as one exposure.",
    ),
    Column("currency", "text", "The currency in which it pays.", upper=True),
    Column(
        "market_value",
        "money",
        "With accrued interest, in the reporting currency. It is negative for what is owed.",
    ),
    Column("fund", "text", "The unit-linked fund that holds it, if any.", optional=True),
    Column(
        "held_through",
        "text",
        "The investment fund that it is an asset of. The balance sheet then shows it as a fund.",
        optional=True,
    ),
)


def with_kinds_from_cic(holdings: pd.DataFrame) -> pd.DataFrame:
    """Return the holdings with what each CIC says of their kind, issuer and listing.

    A cell that is filled in overrules the CIC. One that says nothing of use leaves them empty.
    """
    if holdings["cic"].isna().all():
        return holdings
    holdings = holdings.assign(cic=holdings["cic"].str.upper())
    code = holdings["cic"].where(holdings["cic"].str.fullmatch("[A-Z]{2}.."))
    place, category = code.str[:2], code.str[2:]
    kind, issuer_type = (
        category.map({key: getattr(each, field) for key, each in cic.CIC_CATEGORIES.items()})
        for field in ("kind", "issuer_type")
    )
    market = place.mask(place == cic.SEVERAL_PLACES, holdings["country"])
    is_equity, is_government = kind == "equity_type2", kind == "government_bond"
    is_international = holdings["country"].isin(cic.SUPRANATIONAL_COUNTRIES)
    kind = kind.mask(is_equity & market.isin(TYPE1_MARKETS), "equity_type1")
    kind = kind.mask(is_government & is_international, "supranational_bond").astype("str")
    issuer_type = issuer_type.astype("str").where(holdings["kind"].isna())
    is_listed = (~place.isin(cic.UNLISTED_PLACES)).astype("boolean").where(is_equity)
    return holdings.fillna({"kind": kind, "issuer_type": issuer_type, "listed": is_listed})


HOLDINGS = Input(
    "holdings",
    "One asset held on the valuation date.",
    (
        HOLDING_ID,
        replace(
            HOLDING_KIND,
            comment="The kind of asset. If empty, the cic decides.",
            optional=True,
            header_required=True,
            alternatives=("cic",),
        ),
        *POSITION_COLUMNS,
        Column(
            "asset_id",
            "text",
            "The asset's own code, where several holdings of it need different ids.",
            optional=True,
        ),
        Column(
            "cic",
            "text",
            "Its Complementary Identification Code, as in S.06.02.",
            optional=True,
        ),
        Column(
            "country",
            "text",
            "The issuer's country, as an ISO 3166 code. If it is empty, a holding in the "
            "reporting currency counts as being in the undertaking's country.",
            optional=True,
            upper=True,
        ),
        Column(
            "credit_quality_step",
            "integer",
            "From 0 (AAA) to 6 (CCC or lower).",
            optional=True,
            low=0,
            high=6,
            remedy="Give a step from 0 to 6, or leave it empty for an unrated holding.",
        ),
        Column(
            "rating",
            "text",
            "A long-term rating in place of a step, or several with semicolons: AA-; A1.",
            optional=True,
        ),
        Column(
            "issuer_type",
            "text",
            "The kind of issuer. It sets the charges of an unrated bank or insurer, and of a "
            "regional government.",
            optional=True,
            codes=("bank", "insurer", "regional_government", "other"),
        ),
        Column(
            "issuer_solvency_ratio",
            "rate",
            "An unrated insurer's latest own funds over its SCR, or 0 if it does not meet its MCR.",
            optional=True,
            low=0,
            high=20,
            remedy="Write 180% as 1.8 or as 180%.",
        ),
        HELD_AS,
        PARTICIPATION,
        Column("listed", "flag", "Whether an equity is listed, for S.02.01.", optional=True),
        Column(
            "infrastructure",
            "text",
            "For a bond or loan that qualifies under Art. 164a (project) or 164b (corporate).",
            optional=True,
            codes=("project", "corporate"),
        ),
        Column(
            "property_value",
            "money",
            "The value of the home that secures a mortgage, less prior claims, in the reporting "
            "currency.",
            optional=True,
            low=0,
        ),
        Column(
            "nominal", "money", "A bond's par amount, in the reporting currency.", optional=True
        ),
        Column(
            "coupon_rate",
            "rate",
            "A bond's coupons of a year, as a share of the nominal.",
            optional=True,
            low=-0.05,
            high=0.3,
            remedy="Write 4% as 0.04 or as 4%.",
        ),
        Column("coupon_frequency", "integer", "Coupons per year, or 0 for none.", default=1),
        Column(
            "maturity_date",
            "date",
            "The day on which a bond is repaid.",
            optional=True,
            years_around=YEARS_AROUND_MATURITY,
        ),
        Column(
            "next_reset_date",
            "date",
            "When a floating rate is next set. The coupon_rate is then the current one.",
            optional=True,
        ),
        *BOND_TERMS,
        CONTRACT_ID,
        *GIVEN_VALUES,
        Column(
            "duration",
            "number",
            "A bond's modified duration in years. It is used only if its terms are not given.",
            optional=True,
            low=0,
            high=100,
            remedy="Give it in years.",
            per_unit=True,
        ),
        Column(
            "book_value",
            "money",
            "Its value in the statutory accounts, in the reporting currency.",
            optional=True,
        ),
        Column(
            "with_profit",
            "flag",
            "Whether it backs the with-profit policies. If none is marked, all investments do.",
            optional=True,
        ),
        Column(
            "acquisition_date",
            "date",
            "The day on which it was bought. From 2027, an EEA government's bond in another "
            "member's currency is exempt only if that was before 2023.",
            optional=True,
        ),
        *FILING_COLUMNS.values(),
    ),
    key=("holding_id",),
    per_quarter=True,
    repeat_remedy='If the rows are lots of one holding, set inputs.holdings.combine = "sum". '
    "Otherwise give each its own id.",
    completed=with_kinds_from_cic,
)

VALUED_COLUMNS = tuple(c for c in HOLDINGS.columns if c not in FILING_COLUMNS.values())
"""The holdings' columns on which figures may rest."""

EQUITY_INDEX = Input(
    "equity_index",
    "One day's level of the equity index behind the symmetric adjustment.",
    (
        Column("date", "date", "A day on which the index was determined."),
        Column("level", "number", "Its closing level.", low=1e-9, remedy="Give a level above 0."),
    ),
    key=("date",),
    observed="date",
    observation=("level",),
)
