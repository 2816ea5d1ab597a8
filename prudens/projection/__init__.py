"""The monthly projection of policies: forwards for the cash flows, then backwards for the values.

Start at `project.py`. It turns a book into arrays (`arrays/`) and sorts its policies into blocks of
eight that share their product and their month of maturity (`block.py`). Compiled code takes a block
as if it were one policy, with `Lanes` for its numbers. The forward pass writes down what is due in
each month (`month.py`). The backward pass values that, unshocked and under every life stress, for
today and for each future year. Both move through a month by `recursion.py` alone.

Two kinds of policy have passes of their own on top of these: those with bonuses or options
(`options/`), and those that can pass into a claim or to a survivor (`states/`).

In the compiled code:

t            counts months from the valuation date, from 0. `block.end` is the t of maturity.
j            counts the months of a policy year, from 0.
years_left   counts the policy years to go, with the current one.
k            is the policy year, from 0, and negative before issue.

Only k differs between the policies of a block.
"""
