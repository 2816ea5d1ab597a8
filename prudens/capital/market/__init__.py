"""The market risk module shocks each holding and turns the losses into charges.

`holdings.py` values the holdings under the shocks, `scenarios.py` adds the change in the best
estimates, and `module.py` joins the charges.
"""
