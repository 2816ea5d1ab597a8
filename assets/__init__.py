"""The Dagster assets of a close. They only report the work that the library does."""
