"""This package holds the regulatory parameters as dated data, each with its article.

A bare "Art." is an article of Delegated Regulation (EU) 2015/35.
"""
