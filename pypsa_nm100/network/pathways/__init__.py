"""A pathway as one PyPSA network with investment periods, and back. docs/pathways.md shows it.

`blocks`       splits each size into parts with a build year and a lifetime
`draft`        joins the years' own components, and puts blocks in place of those that have a size
`carriers`     gives them carriers that the limits can count
`build`        makes the network, and describes it in `Network.meta`
`expressions`  lets the custom constraints be written for one period
`results`      writes a solution into it
`reading`      gives the pathway and its solution back
"""
