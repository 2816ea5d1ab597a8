"""The rules on each table's sense, by stage."""
