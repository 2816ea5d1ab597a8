"""Runs Prudens: the command line, the Dagster definitions and the auditor's tools."""
