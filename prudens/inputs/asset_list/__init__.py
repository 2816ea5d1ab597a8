"""Reads the holdings from a list of assets in the layout of template S.06.02."""
