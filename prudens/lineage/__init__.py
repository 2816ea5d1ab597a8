"""Lineage says where each figure comes from: its parts, how they combine, and the article.

`declared.py` gives each figure's rule, `amounts.py` reads a quarter's amounts, and `tree.py` joins
the two into the tree that `prudens explain` prints.
"""
