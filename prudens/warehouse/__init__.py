"""The store of snapshots and step outputs, and the DuckDB warehouse built from it."""
