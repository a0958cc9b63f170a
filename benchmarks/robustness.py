"""The `interior` engine against HiGHS on seeded random networks. Run `python benchmarks/robustness.py [COUNT]`."""

import sys
from collections import Counter
from pathlib import Path

from loky import get_reusable_executor

import pypsa_nm100 as nm100
from pypsa_nm100.engines.highs import solver as highs
from pypsa_nm100.engines.options import Clock, Options
from pypsa_nm100.engines.pypsa_model.foreign import audit_model, optimise
from pypsa_nm100.engines.pypsa_model.linopy_model import LinopyModel


def verdict(seed):
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from networks import random_network

    network = random_network(seed)
    ours = optimise(network, Options("interior")).outcome
    theirs = highs.run(highs.load(LinopyModel(network).program()), Clock(60))
    if ours.status != theirs.status:
        raise nm100.Nm100Error(f"{network.name}: {ours.status}, but HiGHS says {theirs.status}")
    if ours.status == "solved":
        audit_model(network).require(ours.engine)
        if abs(ours.objective - theirs.objective) > 1e-6 * abs(theirs.objective) + 1e-9:
            raise nm100.Nm100Error(f"{network.name}: {ours.objective}, but HiGHS finds {theirs.objective}")
    return ours.status, "by the interior engine" if ours.engine == "interior" else "after HiGHS took over"


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 250)
    for (status, how), count in sorted(Counter(get_reusable_executor().map(verdict, seeds)).items()):
        print(f"{count} {status} {how}")
