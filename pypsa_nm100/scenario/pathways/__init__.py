"""A scenario with a `pathway`.

`table`     reads the values by year from a file
`by_year`   gives the scenario as it is in one year
`assemble`  builds and checks all its years
"""
