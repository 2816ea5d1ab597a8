"""The Dagster instance, its schedule and sensors, and runs through it."""
