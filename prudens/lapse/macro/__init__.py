"""Models the yearly lapse rate on macroeconomic series."""
