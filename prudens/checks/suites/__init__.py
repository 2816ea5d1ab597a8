"""Each suite yields the rules that test whether one table's contents make sense.

There is a module for each stage of a close. The rules on a table's form follow from its
declaration, and are not written here.
"""
