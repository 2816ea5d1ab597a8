"""Writes and opens audit packs."""
