"""The arrays that the compiled loops work on.

Each kind of part is an array of records, whose fields the loops read as attributes. A record has
the part's data, and then its present state, so each thread has a copy of its own. A field that ends
in `_row` is the number of a row of `Grid.series`. `item` is the part's place in `Grid.up`.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pypsa_nm100.engines.runtime.compiled import compiled
from pypsa_nm100.model.arrays import Array, Index

# An array of records, or one of them.
Records = Any
# In place of a row, a bus or a line.
NONE = -1
# One bus is screened in blocks of so many steps, by one comparison each.
BLOCK_STEPS = 16

# For loops that make no arrays. Without `_nrt=False`, Numba would count the references to each
# array of a `Grid` in every call, which takes several times as long as the work.
loop = compiled(error_model="numpy", _nrt=False)
# For what is called in every step, where even passing the arrays would cost more than the work.
inlined = compiled(error_model="numpy", _nrt=False, forceinline=True)


def _record(*fields: tuple[str, type]) -> np.dtype[Any]:
    return np.dtype(list(fields), align=True)


BUS = _record(
    # What `flows.route` may take from here, and should bring here.
    ("offer_mw", np.float64),
    ("need_mw", np.float64),
    # What its own supply lacks, what is left over, and what is left unserved.
    ("lacking_mw", np.float64),
    ("spare_mw", np.float64),
    ("short_mw", np.float64),
    # Its place in the last search for paths: the MW that arrive for each that is sent, the line by
    # which the search came, the MW that still fit on that, and the bus at its other end.
    ("gain", np.float64),
    ("line", np.int64),
    ("room_mw", np.float64),
    ("previous", np.int64),
    ("is_queued", np.bool_),
    # What one more MWh here would save, and the rank of the use that it would go to.
    ("price", np.float64),
    ("use", np.int64),
)
# A plant or a tie that can fail.
SUPPLIER = _record(
    ("item", np.int64),
    ("bus", np.int64),
    ("size_mw", np.float64),
    ("availability_row", np.int64),
    ("most_mw", np.float64),
    # What one more MW of it would have saved while it was out.
    ("missed_worth", np.float64),
)
# A store, or a plant with limited energy, which is a store that `runs_last` and never charges.
STORE = _record(
    ("item", np.int64),
    ("bus", np.int64),
    ("runs_last", np.bool_),
    ("energy_mwh", np.float64),
    ("power_mw", np.float64),
    ("charge_power_mw", np.float64),
    ("charge_efficiency", np.float64),
    ("discharge_efficiency", np.float64),
    ("retention_per_step", np.float64),
    ("availability_row", np.int64),
    ("min_soe_row", np.int64),
    ("max_soe_row", np.int64),
    ("inflow_row", np.int64),
    ("start_mwh", np.float64),
    ("soe_mwh", np.float64),
    # In this step: what it could give or take, its hours at full power, and what it did.
    ("usable_mw", np.float64),
    ("room_mw", np.float64),
    ("rating_mw", np.float64),
    ("hours_to_go", np.float64),
    ("discharge_mw", np.float64),
    ("charge_mw", np.float64),
    ("spills", np.bool_),
    ("is_below_min_soe", np.bool_),
    # What one more MWh in it would save, and one more unit of each of its sizes.
    ("water_value", np.float64),
    ("energy_worth", np.float64),
    ("power_worth", np.float64),
    ("charge_power_worth", np.float64),
)
LINE = _record(
    ("item", np.int64),
    ("start", np.int64),
    ("end", np.int64),
    ("size_mw", np.float64),
    ("efficiency", np.float64),
    # As sent, and positive from its start.
    ("flow_mw", np.float64),
    ("worth", np.float64),
)
UNIT = _record(
    ("item", np.int64),
    # Its share of its item, and the most supply that its outage takes away.
    ("share", np.float64),
    ("most_mw", np.float64),
    # Tells its random numbers from those of every other unit.
    ("key", np.uint64),
    ("first_rate", np.float64),
    # Each hazard is -log(1 - chance) in a step. If they vary, the rows hold their running sums.
    ("failure_hazard", np.float64),
    ("repair_hazard", np.float64),
    ("failure_row", np.int64),
    ("repair_row", np.int64),
    # The places in `Draws.spells` of its first outage, and of the one at or after the present step.
    ("first", np.int64),
    ("present", np.int64),
)
# An outage, from its `first` step to just before its `end`.
SPELL = _record(("first", np.int32), ("end", np.int32))
# Load that is lost at one bus in one step. `sample` counts from the start of its batch.
LOSS = _record(("sample", np.int32), ("step", np.int32), ("bus", np.int32), ("mw", np.float64))


class Grid(NamedTuple):
    """A design and its present state.

    Attributes
    ----------
    net_mw
        By step and bus: sites, plants and imports with nothing out, less the demand.
    series
        Rows of values by step, which the records refer to.
    up
        The share of each item's units that is not out.
    first_line, lines_at
        The lines at bus b are `lines_at[first_line[b] : first_line[b + 1]]`.
    order, queue, slack_mw
        Room for the stores by their time to go, for the buses in a search, and for a `screen`.
    work
        One number: about how many nanoseconds the loops have taken. It is counted, not timed.
    noise_mw
        A smaller shortfall is a rounding error.
    """

    net_mw: Array
    series: Array
    up: Array
    buses: Records
    suppliers: Records
    stores: Records
    lines: Records
    first_line: Index
    lines_at: Index
    order: Index
    queue: Index
    slack_mw: Array
    work: Index
    step_hours: float
    noise_mw: float


class Draws(NamedTuple):
    """The units, and the outages of one sample, unit by unit."""

    units: Records
    spells: Records


class Baseline(NamedTuple):
    """The pass in which nothing is out.

    Attributes
    ----------
    soe_mwh
        By step and store, the state before the step. A last row has the state at the end.
    slack_mw
        By step and bus, `net_mw` less what the stores take there.
    calm_until
        For each step, the first from there on in which a store discharges or load is lost.
    """

    soe_mwh: Array
    slack_mw: Array
    calm_until: Index
