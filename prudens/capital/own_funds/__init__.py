"""This package draws up the balance sheet, the deferred taxes and the own funds."""
