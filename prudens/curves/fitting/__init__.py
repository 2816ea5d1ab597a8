"""Fits curves to market prices, and finds the rates at the liquid maturities."""
