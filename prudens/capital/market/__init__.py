"""The market risk module: each holding under each shock, and the charges that follow."""
