"""Tells an exchange rate that is upside down, or quoted for 100 units, from a true one."""

import math

# The lowest and highest price of a euro from 2015 to November 2026, to three digits, in the
# European Central Bank's reference rates. The rouble's ends in March 2022.
_FROM_THE_ECB = {
    "AUD": (1.37, 1.86), "BGN": (1.96, 1.96), "BRL": (2.91, 6.96), "CAD": (1.29, 1.64),
    "CHF": (0.901, 1.2), "CNY": (6.56, 8.46), "CZK": (23.3, 28.4), "DKK": (7.43, 7.48),
    "GBP": (0.696, 0.93), "HKD": (7.51, 9.77), "HRK": (7.38, 7.73), "HUF": (297, 431),
    "IDR": (13_700, 21_000), "ILS": (3.25, 4.73), "INR": (65.9, 112), "ISK": (121, 166),
    "JPY": (111, 188), "KRW": (1160, 1790), "MXN": (16, 27.1), "MYR": (3.85, 5.18),
    "NOK": (8.33, 12.3), "NZD": (1.39, 2.06), "PHP": (46.9, 72.8), "PLN": (3.97, 4.95),
    "RON": (4.4, 5.35), "RUB": (53.4, 117), "SEK": (9.11, 12), "SGD": (1.38, 1.64),
    "THB": (33.2, 41.1), "TRY": (2.63, 56.5), "USD": (0.957, 1.25), "ZAR": (12.7, 21.9),
}  # fmt: skip
# The ECB does not quote these, so they are round estimates for the same years.
_ESTIMATED = {
    "ALL": (90, 145), "BAM": (1.95, 1.96), "GEL": (2.2, 4.2), "MDL": (18, 24),
    "MKD": (61, 62), "RSD": (115, 125), "UAH": (18, 55),
}  # fmt: skip
UNITS_PER_EURO: dict[str, tuple[float, float]] = {"EUR": (1, 1), **_FROM_THE_ECB, **_ESTIMATED}

_MARGIN = 1.1
_QUOTED_UNITS = (100, 1_000, 10, 10_000)
_BEYOND_ANY_MOVE = 3


def doubt_about(rate: float, currency: str, reporting: str) -> str | None:
    """Return what seems wrong with a rate in `reporting` per unit, or None if nothing does.

    A rate outside the range of past years may be true. So it is doubted only if its inverse lies
    inside, or if it is several times too high or too low.
    """
    if not ({currency, reporting} <= UNITS_PER_EURO.keys() and 0 < rate < math.inf):
        return None
    low = UNITS_PER_EURO[reporting][0] / UNITS_PER_EURO[currency][1]
    high = UNITS_PER_EURO[reporting][1] / UNITS_PER_EURO[currency][0]

    def is_usual(price: float, margin: float = _MARGIN) -> bool:
        return low / margin <= price <= high * margin

    if is_usual(rate):
        return None
    usual = f"One {currency} has cost {low:.3g} to {high:.3g} {reporting} since 2015"
    if is_usual(1 / rate):
        return (
            f"{usual}, so it seems upside down: 1 / {rate:g} is {1 / rate:.6g}. If the file gives "
            f'units for one {reporting}, set inputs.exchange_rates.base_currency = "{reporting}".'
        )
    if is_usual(rate, _BEYOND_ANY_MOVE):
        return None
    for units in _QUOTED_UNITS:
        if is_usual(rate / units):
            return (
                f"{usual}, so it seems to be the price of {units:,} {currency}. "
                "See inputs.exchange_rates.divide_by."
            )
    return f"{usual}. Give {reporting} for one unit."
