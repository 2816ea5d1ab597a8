"""The compiled projection: forwards for the cash flows, then backwards for the values.

Policies go through it in blocks of eight that share their product and their month of maturity, and
so their anniversary. A block is projected as if it were one policy, with `Lanes` for its numbers.
The forward pass leaves a schedule of what the contracts pay, which the backward pass values on the
base and on every life stress, for today and for each future year.

Throughout, t counts months from the valuation date and j the months of a policy year, from 0.
`end` is the t of maturity, and `left` the number of policy years to go, with the current one.
These are the same for a whole block. The policy year k is not, and is negative before issue.
"""
