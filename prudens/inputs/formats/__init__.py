"""Reads text files, workbooks and archives as sheets of text."""
