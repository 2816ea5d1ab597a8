"""The rules that every input and result must meet."""
