"""Business days."""

import numpy as np

from prudens.errors import PrudensError, did_you_mean


def business_days(code: str | None, years: range) -> np.busdaycalendar:
    """The open days of an exchange or a country. Without a code, Monday to Friday."""
    if code is None:
        return np.busdaycalendar()
    import holidays

    # Countries come first: a two-letter code never means an exchange.
    countries, exchanges = holidays.list_supported_countries(), holidays.list_supported_financial()
    if len(code) == 2 and code in countries:
        closed = holidays.country_holidays(code, years=years)
    elif code in exchanges:
        closed = holidays.financial_holidays(code, years=years)
    else:
        known = [*exchanges, *(country for country in countries if len(country) == 2)]
        raise PrudensError(f"There is no calendar {code}. {did_you_mean(code, known)}")
    open_weekdays = [weekday not in closed.weekend for weekday in range(7)]
    return np.busdaycalendar(open_weekdays, sorted(closed))
