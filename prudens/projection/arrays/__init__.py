"""A book's policies and assumptions as the arrays of records that compiled code reads."""
