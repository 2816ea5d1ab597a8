"""These parameters serve to assess whether a market is deep, liquid and transparent."""

from prudens.rules.parameter import Parameter

_JENKO = "EIOPA's assessment of non-EEA currencies, as Jenko describes it"

RESIDUAL_VOLUME = Parameter("Least share of euro bonds at or beyond a maturity", 0.06, "Recital 21")
MONTH_DAYS = Parameter("Business days of the short liquidity window", 21, _JENKO, False)
QUARTER_DAYS = Parameter("Business days of the long bid-ask window", 64, _JENKO, False)
PEER_DAYS = Parameter("Business days of the comparison with a peer currency", 105, _JENKO, False)
