"""The balance sheet, deferred taxes and own funds."""
