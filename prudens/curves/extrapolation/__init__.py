"""Extends the liquid rates to 150 years."""
