"""The `interior` engine against simplex on seeded random networks.

    python benchmarks/robustness.py [COUNT] [--networks badly-scaled|mixed]

Every network must get simplex's verdict and optimum, a bound that is not above that optimum, and free
sizes no larger than its dispatch needs. The table says how many the engine settled by itself.
"""

import argparse
import sys
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path

from loky import get_reusable_executor

from pypsa_nm100.engines.any_network.accounts import audit_model
from pypsa_nm100.engines.any_network.linopy_model import LinopyModel
from pypsa_nm100.engines.any_network.solve import optimise
from pypsa_nm100.engines.any_network.weights import free_sizes
from pypsa_nm100.engines.highs import solver as highs
from pypsa_nm100.engines.lp.free_sizes import least_values
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.errors import Nm100Error

# Simplex's own optimum is good to about this share of itself.
SIMPLEX_ERROR = 1e-9


def make(kind, seed):
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from badly_scaled import badly_scaled_network
    from networks import random_network

    return badly_scaled_network(seed) if kind == "badly-scaled" else random_network(seed)


def by_simplex(program):
    """On a few of these networks simplex itself gives up. It is then asked in other ways."""
    for options in (
        {},
        {"presolve": "off"},
        {"simplex_strategy": 4},
        {"presolve": "off", "simplex_strategy": 4},
    ):
        with suppress(Nm100Error):
            return highs.run(highs.load(program, {"solver": "simplex", **options}), Clock(120))
    return None


def fault(network, ours):
    """What is wrong with our outcome, if anything."""
    model = LinopyModel(network)
    program = model.program()
    theirs = by_simplex(program)
    if theirs is None:
        return f"{ours.status}, and simplex gives no verdict"
    if ours.status != theirs.status:
        return f"{ours.status}, but simplex says {theirs.status}"
    if ours.status != "solved":
        return None
    if failed := audit_model(network).failed:
        return f"it breaks {', '.join(failed)}"
    if abs(ours.objective - theirs.objective) > 1e-6 * abs(theirs.objective) + 1e-9:
        return f"{ours.objective}, but simplex finds {theirs.objective}"
    if ours.bound > theirs.objective + SIMPLEX_ERROR * abs(theirs.objective) + 1e-9:
        return f"its bound of {ours.bound} is above simplex's {theirs.objective}"
    needed = least_values(
        program, ours.values, free_sizes(network, model.column_labels, program, ours.values)
    )
    return (
        "a free size is larger than it need be"
        if (ours.values > 1.000001 * abs(needed) + 1e-6).any()
        else None
    )


def verdict(kind, seed):
    network = make(kind, seed)
    ours = optimise(network, Options("interior")).outcome
    if wrong := fault(network, ours):
        print(f"{network.name}: {wrong}", flush=True)
        return "WRONG", ""
    how = "by the interior engine" if ours.engine == "interior" else "after HiGHS took over"
    return ours.status, how + ", but not tidied" * any("as cheap" in note for note in ours.notes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("count", type=int, nargs="?", default=500)
    parser.add_argument("--networks", choices=["badly-scaled", "mixed"], default="badly-scaled")
    given = parser.parse_args()
    counts = Counter(
        get_reusable_executor().map(partial(verdict, given.networks), range(given.count))
    )
    for (status, how), count in sorted(counts.items()):
        print(count, status, how)
    sys.exit(any(status == "WRONG" for status, _ in counts))
