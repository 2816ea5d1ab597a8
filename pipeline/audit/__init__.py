"""Holds an auditor's tools: verify, explain and audit packs."""
