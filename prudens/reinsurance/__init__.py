"""Reinsurance: what each treaty takes of a policy, and what that is worth.

`treaties.py` gives the shares. `ceded.py` projects the ceded policies with and without them, and
keeps the differences. `recoverables.py` allows for the reinsurers' default, and `retained.py` takes
the differences off the gross tables.

What a reinsurer bears is called ceded, and the rest retained. Net always means net of bonuses.
"""
