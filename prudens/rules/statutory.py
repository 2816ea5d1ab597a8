"""National rules limit the statutory reserve's technical rate, by the contract's issue date."""

from dataclasses import dataclass
from datetime import date

from prudens.rules.parameter import Dated, Parameter

SHORT_TERM_YEARS = 5


@dataclass(frozen=True)
class MaximumRate:
    """This is the highest technical rate allowed, with its exceptions."""

    rate: float
    indexed: float | None = None
    """The limit that replaces `rate` for a contract in another currency or indexed to one."""
    short_term: float | None = None
    """The limit that replaces `rate` for a contract of at most `SHORT_TERM_YEARS`."""


def _croatian(maximum: MaximumRate) -> Parameter[MaximumRate]:
    source = (
        "HANFA's ordinance on technical provisions under accounting rules, "
        "as Nosse Marušić (2020, section 6.1) reports it"
    )
    return Parameter("Maximum technical rate in Croatia", maximum, source, checked=False)


MAXIMUM_TECHNICAL_RATES = {
    "HR": Dated(
        (
            (date.min, _croatian(MaximumRate(0.033))),
            (date(2010, 1, 1), _croatian(MaximumRate(0.03))),
            (date(2011, 1, 1), _croatian(MaximumRate(0.0275))),
            (date(2016, 7, 1), _croatian(MaximumRate(0.02, indexed=0.0175))),
            (date(2018, 1, 1), _croatian(MaximumRate(0.01, short_term=0.0175))),
        )
    ),
}
