"""Sizing to a standard of reliability. docs/adequacy.md has the method.

`judge`   simulates a design, and sets its risk against the standard
`walk`    goes from a design to a nearby one that just meets the standard
`cuts`    keeps the rows on the sizes that stand for the standard in the LP
`sizing`  solves the LP and walks, in turn
"""
