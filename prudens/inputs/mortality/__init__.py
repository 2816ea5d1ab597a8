"""Reads life tables as they are published."""
