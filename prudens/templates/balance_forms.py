"""Lays out the templates of the balance sheet, provisions, cash flows and own funds.

The codes of rows and columns are EIOPA's.
"""

from prudens.rules.lines_of_business import HEALTH_SLT, OTHER_LIFE, UNIT_LINKED, WITH_PROFIT
from prudens.templates.layout import Template, parse_part

_VALUE = {"C0010": "Solvency II value"}

BALANCE_SHEET = Template(
    "S.02.01",
    "Balance sheet",
    (
        parse_part(
            "Assets",
            _VALUE,
            """
            R0030  Intangible assets
            R0040  Deferred tax assets
            R0050  Pension benefit surplus
            R0060  Property and equipment for own use
            R0070  Investments, other than for linked contracts
            R0080    Property, other than for own use
            R0090    Participations
            R0100    Equities
            R0110      Listed
            R0120      Unlisted
            R0130    Bonds
            R0140      Government bonds
            R0150      Corporate bonds
            R0160      Structured notes
            R0170      Collateralised securities
            R0180    Collective investment undertakings
            R0190    Derivatives
            R0200    Deposits other than cash equivalents
            R0210    Other investments
            R0220  Assets held for index- and unit-linked contracts
            R0230  Loans and mortgages
            R0240    Loans on policies
            R0250    Loans and mortgages to individuals
            R0260    Other loans and mortgages
            R0270  Reinsurance recoverables
            R0280    Non-life, and health similar to non-life
            R0300      Health similar to non-life
            R0310    Life, and health similar to life, excluding linked
            R0320      Health similar to life
            R0330      Life, excluding health and linked
            R0340    Index- and unit-linked
            R0350  Deposits to cedants
            R0360  Insurance and intermediaries receivables
            R0370  Reinsurance receivables
            R0380  Receivables (trade, not insurance)
            R0390  Own shares
            R0400  Capital called up but not paid in
            R0410  Cash and cash equivalents
            R0420  Other assets
            R0500* Total assets
            """,
        ),
        parse_part(
            "Liabilities",
            _VALUE,
            """
            R0510  Technical provisions, non-life
            R0560    Health similar to non-life
            R0580      Best estimate
            R0590      Risk margin
            R0600  Technical provisions, life other than linked
            R0610    Health similar to life
            R0630      Best estimate
            R0640      Risk margin
            R0650    Life other than health and linked
            R0660      Calculated as a whole
            R0670      Best estimate
            R0680      Risk margin
            R0690  Technical provisions, index- and unit-linked
            R0700    Calculated as a whole
            R0710    Best estimate
            R0720    Risk margin
            R0740  Contingent liabilities
            R0750  Provisions other than technical provisions
            R0760  Pension benefit obligations
            R0770  Deposits from reinsurers
            R0780  Deferred tax liabilities
            R0790  Derivatives
            R0800  Debts owed to credit institutions
            R0810  Other financial liabilities
            R0820  Insurance and intermediaries payables
            R0830  Reinsurance payables
            R0840  Payables (trade, not insurance)
            R0850  Subordinated liabilities
            R0860    Not in basic own funds
            R0870    In basic own funds
            R0880  Other liabilities
            R0900* Total liabilities
            R1000* Excess of assets over liabilities
            """,
        ),
    ),
    (
        "R0110 and R0120 are filled if every equity has its cic, or says whether it is listed.",
        "A holding of the kind receivable is in R0380, whoever owes it.",
    ),
)

_BY_LINE = "C0020 C0030 C0060 C0150 C0160 C0210"
_BY_OPTIONS = "C0020 C0040 C0050 C0070 C0080 C0150 C0170 C0180 C0210"

LIFE_PROVISIONS = Template(
    "S.12.01",
    "Life technical provisions",
    (
        parse_part(
            "By line of business",
            {
                "C0020": "With profit participation",
                "C0030": "Index- and unit-linked",
                "C0040": "Linked, without options and guarantees",
                "C0050": "Linked, with options or guarantees",
                "C0060": "Other life",
                "C0070": "Other life, without options and guarantees",
                "C0080": "Other life, with options or guarantees",
                "C0150": "Total life",
                "C0160": "Health",
                "C0170": "Health, without options and guarantees",
                "C0180": "Health, with options or guarantees",
                "C0210": "Total health similar to life",
            },
            f"""
            R0010  Calculated as a whole | {_BY_LINE}
            R0030  Gross best estimate | {_BY_OPTIONS}
            R0040  Recoverables before the default adjustment | {_BY_OPTIONS}
            R0050    From reinsurance | {_BY_OPTIONS}
            R0080  Reinsurance recoverables | {_BY_OPTIONS}
            R0090  Best estimate less recoverables | {_BY_OPTIONS}
            R0100  Risk margin | {_BY_LINE}
            R0120  Transitional on the best estimate | {_BY_OPTIONS}
            R0130  Transitional on the risk margin | {_BY_LINE}
            R0200* Technical provisions | {_BY_LINE}
            R0210  Technical provisions less recoverables | {_BY_LINE}
            R0220  Best estimate of products with a surrender option | {_BY_LINE}
            R0230  Discounted future benefits | C0030 C0060 C0150 C0160 C0210
            R0240    Guaranteed | C0020
            R0250    Discretionary | C0020
            R0260  Discounted future expenses and other outflows | {_BY_LINE}
            R0270  Discounted future premiums | {_BY_LINE}
            R0300  Surrender value | {_BY_LINE}
            R0330  Best estimate subject to the volatility adjustment | {_BY_LINE}
            R0340  Technical provisions without it | {_BY_LINE}
            R0350  Best estimate subject to the matching adjustment | {_BY_LINE}
            R0360  Technical provisions without it | {_BY_LINE}
            R0370  Expected profit in future premiums | {_BY_LINE}
            """,
        ),
    ),
    (
        "A product has options or guarantees if it has a surrender value, a right to be made "
        "paid-up, or a fund guarantee that is valued on scenarios.",
        "Claims reserves and the transitional count as without options. "
        "Lines 1 and 2 belong in S.17.01, which is not "
        "filled.",
    ),
)

PROJECTION_YEARS = {f"R{year:03}0": str(year) for year in range(1, 31)} | {
    "R0310": "31 to 40",
    "R0320": "41 to 50",
    "R0330": "51 and later",
}
CASH_FLOW_KINDS = ("guaranteed benefits", "discretionary benefits", "expenses", "premiums")
CASH_FLOW_COLUMNS = {
    WITH_PROFIT: dict(zip(CASH_FLOW_KINDS, ("C0011", "C0015", "C0020", "C0030"), strict=True)),
    UNIT_LINKED: dict(zip(CASH_FLOW_KINDS, ("C0051", "C0055", "C0060", "C0070"), strict=True)),
    OTHER_LIFE: dict(zip(CASH_FLOW_KINDS, ("C0091", "C0095", "C0100", "C0110"), strict=True)),
    HEALTH_SLT: dict(zip(CASH_FLOW_KINDS, ("C0211", "C0215", "C0220", "C0230"), strict=True)),
}
RECOVERABLE_COLUMNS = {
    WITH_PROFIT: "C0045",
    UNIT_LINKED: "C0085",
    OTHER_LIFE: "C0125",
    HEALTH_SLT: "C0245",
}
_SHORT_LINE_NAMES = {WITH_PROFIT: "With profit", UNIT_LINKED: "Linked", OTHER_LIFE: "Other life"}
_SHORT_LINE_NAMES[HEALTH_SLT] = "Health"

CASH_FLOW_PROJECTION = Template(
    "S.13.01",
    "Projection of future gross cash flows",
    (
        parse_part(
            "Undiscounted",
            {
                code: f"{_SHORT_LINE_NAMES[line]}: {kind}"
                for line, columns in CASH_FLOW_COLUMNS.items()
                for kind, code in (*columns.items(), ("recoverable", RECOVERABLE_COLUMNS[line]))
            }
            | {"C0290": "Total recoverable"},
            "\n".join(f"{code}  Year {years}" for code, years in PROJECTION_YEARS.items()),
        ),
    ),
    (
        "Expenses include commission. What a fund pays out counts as a guaranteed benefit, and so "
        "does what options and guarantees add on average. Claims reserves are paid in year 1.",
        "A recoverable is the reinsurers' payments less their premiums, after the default "
        "adjustment.",
    ),
)

OWN_FUNDS = Template(
    "S.23.01",
    "Own funds",
    (
        parse_part(
            "By tier",
            {
                "C0010": "Total",
                "C0020": "Tier 1, unrestricted",
                "C0030": "Tier 1, restricted",
                "C0040": "Tier 2",
                "C0050": "Tier 3",
            },
            """
            R0010  Ordinary share capital | C0010 C0020 C0040
            R0030  Share premium on ordinary shares | C0010 C0020 C0040
            R0040  Initial funds of a mutual | C0010 C0020 C0040
            R0050  Subordinated mutual member accounts | C0010 C0030 C0040 C0050
            R0070  Surplus funds | C0010 C0020
            R0090  Preference shares | C0010 C0030 C0040 C0050
            R0110  Share premium on preference shares | C0010 C0030 C0040 C0050
            R0130  Reconciliation reserve | C0010 C0020
            R0140  Subordinated liabilities | C0010 C0030 C0040 C0050
            R0160  Net deferred tax assets | C0010 C0050
            R0180  Other items approved by the supervisor
            R0220  Less: items that do not qualify | C0010
            R0230  Less: participations in financial institutions
            R0290* Basic own funds
            R0400  Ancillary own funds | C0010 C0040 C0050
            R0500  Available to meet the SCR
            R0510  Available to meet the MCR | C0010 C0020 C0030 C0040
            R0540* Eligible to meet the SCR
            R0550* Eligible to meet the MCR | C0010 C0020 C0030 C0040
            R0580  SCR | C0010
            R0600  MCR | C0010
            R0620% Eligible own funds over the SCR | C0010
            R0640% Eligible own funds over the MCR | C0010
            """,
        ),
        parse_part(
            "Reconciliation reserve",
            {"C0060": "Amount"},
            """
            R0700  Excess of assets over liabilities
            R0710  Less: own shares
            R0720  Less: foreseeable dividends
            R0730  Less: other basic own fund items
            R0740  Less: restrictions of ring-fenced funds and matching portfolios
            R0760* Reconciliation reserve
            R0770  Expected profit in future premiums, life
            R0780  Expected profit in future premiums, non-life
            R0790  Expected profit in future premiums, total
            """,
        ),
    ),
    ("Paid-in capital that the input balance does not name is in the reconciliation reserve.",),
)
