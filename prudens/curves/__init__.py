"""Builds the risk-free curves: fitting, extrapolation, adjustments and shocks."""
