"""Connects Prudens to Dagster: assets, jobs, schedule, sensors, storage and retries."""
