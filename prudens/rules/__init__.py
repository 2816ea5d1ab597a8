"""Regulatory parameters as dated data, each with its article."""
