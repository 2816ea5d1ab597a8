"""The model of the yearly lapse rate on macroeconomic series."""
