"""This package calculates the SCR and the MCR, the risk margin and own funds.

`solvency.py` joins the modules of the standard formula, so start reading there. The factors are in
`prudens.rules`. A bare "Art." is an article of Delegated Regulation (EU) 2015/35.
"""
