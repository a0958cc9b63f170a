"""Several years of one system, tied by what is built and retired. docs/pathways.md has the rules.

`pathway`   the problem
`solution`  what an engine returns, and each year's view of it
`audit`     the independent check
"""
