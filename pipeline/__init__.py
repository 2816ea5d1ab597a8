"""How Prudens is run: the command line and the Dagster definitions."""
