"""The steps of a close, each a function from tables to tables."""
