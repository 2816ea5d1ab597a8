"""The shocks of the life underwriting module. The 2027 review leaves them as they are."""

from prudens.rules.parameter import Parameter

MORTALITY_INCREASE = Parameter("Rise in mortality rates", 0.15, "Art. 137")
LONGEVITY_DECREASE = Parameter("Fall in mortality rates", 0.20, "Art. 138")
DISABILITY_FIRST_INCREASE = Parameter("Rise in inception rates for a year", 0.35, "Art. 139")
DISABILITY_LATER_INCREASE = Parameter("Rise in inception rates after that", 0.25, "Art. 139")
EXPENSE_INCREASE = Parameter("Rise in expenses", 0.10, "Art. 140")
EXPENSE_INFLATION_INCREASE = Parameter("Addition to expense inflation", 0.01, "Art. 140")
REVISION_INCREASE = Parameter("Rise in annuities that can be revised", 0.03, "Art. 141")
LAPSE_INCREASE = Parameter("Rise in lapse rates", 0.50, "Art. 142(2)")
LAPSE_DECREASE = Parameter("Fall in lapse rates", 0.50, "Art. 142(3)")
LAPSE_DECREASE_LIMIT = Parameter("Largest absolute fall in lapse rates", 0.20, "Art. 142(3)")
MASS_LAPSE = Parameter("Share of policies that leave at once", 0.40, "Art. 142(6)")
GROUP_PENSION_MASS_LAPSE = Parameter("Mass lapse of group pension funds", 0.70, "Art. 142(6)")
CATASTROPHE_ADDITION = Parameter("Addition to mortality rates for a year", 0.0015, "Art. 143")
