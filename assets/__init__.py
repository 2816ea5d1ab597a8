"""The steps of a close, one module per stage. Each becomes a Dagster asset."""
