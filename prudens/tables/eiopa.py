"""EIOPA's published risk-free curves."""

from prudens.tables.table import Column, Input

EIOPA = Input(
    "eiopa",
    "One spot rate of a curve that EIOPA publishes, from the workbooks and zips in inputs/eiopa/, "
    "as downloaded. Only the latest publication up to the valuation date is read.",
    (
        Column("date", "date", "The reference date, from inside the workbook."),
        Column("area", "text", "The workbook's column: EUR, or a country's ISO 3166 code."),
        Column("curve", "text", "Without or with the VA.", codes=("basic", "va")),
        Column("maturity", "integer", "In years."),
        Column("spot_rate", "rate", "Annually compounded, to five decimals."),
        Column("coupon_frequency", "integer", "Of the instruments fitted; 0 for zero-coupon."),
        Column("last_liquid_point", "integer", "In years."),
        Column("convergence_point", "integer", "In years from the reference date."),
        Column("ufr", "rate", "The ultimate forward rate, annually compounded."),
        Column("alpha", "number", "The speed of convergence of this curve."),
        Column("cra_bp", "integer", "The credit risk adjustment, with any for a currency peg."),
        Column("va_bp", "integer", "The volatility adjustment in this curve.", optional=True),
    ),
    lookup=True,
)
