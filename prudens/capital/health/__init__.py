"""The health underwriting module: what is exposed, and what it costs (Art. 144 to 163)."""
