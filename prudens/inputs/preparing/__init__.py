"""Prepares the rows that were mapped: joins columns, calculates, and leaves out empty rows."""
