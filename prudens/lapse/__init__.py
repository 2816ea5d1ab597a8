"""Lapse models."""
