"""Sizing to a standard of reliability. docs/adequacy.md has the method.

`judge`   simulates a design, and sets its risk against the standard
`walk`    goes from a design to a nearby one that just meets the standard
`cuts`    keeps the rows on the sizes that stand for the standard in the LP
`year`    says which cuts to try next, and when a design will do
`sizing`  solves the LP and asks the years, in turn
"""
