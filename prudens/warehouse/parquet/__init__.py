"""Writes and reads the Parquet files of the store, a batch of rows at a time."""
