"""Checks the two claims of `prudens verify`: that a version is intact, and is reproduced."""
