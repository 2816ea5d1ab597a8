"""The passes for policies that go on in other states: in claim, or after an annuitant's death.

`arrays/states.py` lists the states. Each goes through a month by the usual recursion, in which
leaving for another state pays that state's value. A second life's death is independent of all else,
so it is a step of its own at the month's end.

A loss is floored in each state, because a policy is known to be in one when a stress starts.
"""
