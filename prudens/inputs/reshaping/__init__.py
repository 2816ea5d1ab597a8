"""Brings a file into the shape of its table: one observation a row, with all its columns."""
