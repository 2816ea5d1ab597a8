"""Reads EIOPA's published curves."""
