"""These are the parameters for looking through investment funds."""

from prudens.rules.parameter import Parameter

ALLOCATION_LIMIT = Parameter(
    "Share of the assets that may be grouped by a target allocation", 0.2, "Art. 84(3) and (3a)"
)
CREDIT_DERIVATIVE_WIDENING = Parameter(
    "Rise in the spread behind a credit derivative, by credit quality step",
    (0.013, 0.015, 0.026, 0.045, 0.084, 0.162, 0.162),
    "Art. 179(1)",
)
CREDIT_DERIVATIVE_WIDENING_UNRATED = Parameter(
    "Rise in the spread behind a credit derivative that has no rating", 0.05, "Art. 179(2)"
)
