"""Says which kind of holding each Complementary Identification Code (CIC) stands for.

The codes are those of Implementing Regulation (EU) 2023/894, Annexes IV to VI. A CIC has two
letters for where the asset is listed, then its category and its sub-category.
"""

from typing import NamedTuple

UNLISTED_PLACES = ("XL", "XT")
SEVERAL_PLACES = "XV"
SUPRANATIONAL_COUNTRIES = ("XA", "EU")
"""What S.06.02 gives as the country of an international body."""


class Category(NamedTuple):
    """What the last two places of a CIC say of an asset."""

    name: str
    kind: str | None = None
    """None if such an asset's charges cannot be worked out from a list of assets."""
    issuer_type: str | None = None
    caution: str = ""
    """What the kind takes for granted, though the code does not say it."""


_EQUITY = "equity_type2"  # until its place of listing shows it to be of type 1
_REGION = "regional_government"
_GUARANTEED = (
    "It is charged as a claim on the central government. Unless that fully guarantees it, give its "
    "kind as corporate_bond or covered_bond."
)

CIC_CATEGORIES = {
    "09": Category("other investments", "other_investment"),
    "11": Category("central government bonds", "government_bond"),
    "12": Category("supranational bonds", "supranational_bond"),
    "13": Category("regional government bonds", "government_bond", _REGION),
    "14": Category("local authorities' bonds", "government_bond", _REGION),
    "15": Category("treasury bonds", "government_bond"),
    "16": Category("governments' covered bonds", "government_bond", caution=_GUARANTEED),
    "17": Category("central banks' bonds", "government_bond"),
    "18": Category("government bonds in a foreign currency", "government_bond"),
    "19": Category("other government bonds", "government_bond", caution=_GUARANTEED),
    "21": Category("corporate bonds", "corporate_bond"),
    "22": Category("convertible bonds"),
    "23": Category("commercial paper", "corporate_bond"),
    "24": Category("money market instruments", "corporate_bond"),
    "25": Category(
        "hybrid bonds",
        "corporate_bond",
        caution="It is charged as a bond. If it bears losses like a share, give an equity's kind.",
    ),
    # Only a covered bond under a specific law has the lower factors of Art. 180(1).
    "26": Category("common covered bonds", "corporate_bond"),
    "27": Category("covered bonds under a specific law", "covered_bond"),
    "28": Category("subordinated bonds", "corporate_bond"),
    "29": Category("other corporate bonds", "corporate_bond"),
    "31": Category("common equity", _EQUITY),
    "32": Category("equity of real estate companies", _EQUITY),
    "33": Category("equity rights"),
    "34": Category("preferred equity", _EQUITY),
    "39": Category("other equity", _EQUITY),
    **{f"4{n}": Category("investment funds", "fund") for n in range(1, 10)},
    **{f"5{n}": Category("structured notes") for n in range(1, 10)},
    **{f"6{n}": Category("collateralised securities") for n in range(1, 10)},
    "71": Category("cash in hand", "cash_in_hand"),
    "72": Category("transferable deposits", "cash", "bank"),
    "73": Category("deposits of up to a year", "deposit", "bank"),
    "74": Category("longer deposits", "deposit", "bank"),
    "75": Category("deposits to cedants"),
    "79": Category("other deposits", "deposit", "bank"),
    "81": Category("uncollateralised loans", "loan"),
    "82": Category("loans against securities", "loan"),
    "84": Category(
        "mortgages",
        "loan",
        caution="It is charged as a loan, with no relief for the property. If it meets Art. 191, "
        "give its kind as mortgage, and its property_value.",
    ),
    "85": Category("other collateralised loans", "loan"),
    "86": Category("loans on policies", "policy_loan"),
    "87": Category("loans to members of the board", "personal_loan"),
    "88": Category("loans to other individuals", "personal_loan"),
    "89": Category("other loans", "loan"),
    "91": Category("offices and commercial property", "property"),
    "92": Category("residential property", "property"),
    "93": Category("property for own use", "own_use_property"),
    "94": Category("property under construction", "property"),
    "95": Category("plant and equipment for own use", "equipment"),
    "96": Category("property under construction for own use", "own_use_property"),
    "99": Category("other property", "property"),
    **{
        f"{letter}{n}": Category(name)
        for letter, name in {
            "A": "futures",
            "B": "call options",
            "C": "put options",
            "D": "swaps",
            "E": "forwards",
            "F": "credit derivatives",
        }.items()
        for n in range(1, 10)
    },
    "D1": Category("interest rate swaps", "interest_rate_swap"),
    "E2": Category("currency forwards", "fx_forward"),
}
