"""Writes a quarter's report and its workbook of templates, from the warehouse alone."""
