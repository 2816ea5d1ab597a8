"""Derives the credit risk, volatility and matching adjustments, and the ultimate forward rate."""
