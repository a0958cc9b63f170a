"""A sequential Monte Carlo simulation of outages: arrays in, and the load that is lost out.

    `layout`     the arrays that the compiled loops work on
    `fleet`      fills them from a System and its sizes
    `outages`    draws when each unit is out
    `flows`      moves power between buses
    `step`       dispatches one step, knowing nothing ahead
    `screen`     finds the stretches of time in which nothing can go wrong
    `passes`     runs samples over the horizon
    `counts`     turns their losses into hours, days, events and MWh
    `worth`      runs back over them, for what more of each size would have saved
    `slopes`     turns that into the fall in risk with each size
    `simulator`  does all that in batches, on every core

docs/adequacy.md has the rules.
"""
