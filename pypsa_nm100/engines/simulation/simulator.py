"""Runs samples of one design in batches, on every core.

The batches do not depend on the number of threads, and come back in order. So neither does any
answer, to the last digit.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import numpy as np

from pypsa_nm100.engines.runtime.machine import Machine
from pypsa_nm100.engines.runtime.options import progress
from pypsa_nm100.engines.simulation import layout, passes, screen
from pypsa_nm100.engines.simulation.fleet import Fleet
from pypsa_nm100.engines.simulation.layout import Baseline, Draws, Grid, Records
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.components import Bus, Sizes, Store
from pypsa_nm100.model.system import System

Answer = TypeVar("Answer")

# A batch is about this much work, so Ctrl-C is seen at once, and a batch's losses stay few.
_BATCH_SECONDS = 0.02
# So many batches wait for each thread, and no more, so memory does not grow with the samples.
_BATCHES_PER_THREAD = 3
# The first samples show how much work one takes, and how many losses it has.
_TRIAL_SAMPLES = 32
_FIRST_LENGTH = 1024


class Simulator:
    """One design under the outages of one seed, with `more_demand_mw` in every step.

    Attributes
    ----------
    is_certain : bool
        Whether nothing can fail, so that all samples are alike.
    seconds_each : float
        About how long a sample takes one core. It is counted and not timed, so that it repeats.
    """

    def __init__(
        self, fleet: Fleet, sizes: Sizes, seed: int, machine: Machine, more_demand_mw: float = 0.0
    ) -> None:
        self.fleet, self.sizes, self._machine = fleet, sizes, machine
        self.grid = fleet.grid(sizes, more_demand_mw)
        self.units = fleet.units(sizes, seed)
        self.is_certain = not len(self.units)
        self.baseline = self._find_baseline()
        is_one_bus = len(self.grid.buses) == 1
        self.block_slack_mw = screen.slack_by_block(self.baseline) if is_one_bus else np.zeros(0)

        self.lengths = (_FIRST_LENGTH + len(self.units), _FIRST_LENGTH + len(self.grid.buses))
        trial, tried = Runner(self), 0
        while tried < _TRIAL_SAMPLES and trial.seconds < _BATCH_SECONDS:
            trial.losses_of(np.array([tried]))
            tried += 1
        self.lengths = trial.lengths
        self.seconds_each = trial.seconds / tried

    def batches(
        self,
        samples: Sequence[int] | Index,
        job: Callable[[Runner, Index], Answer],
        slower: int = 1,
    ) -> Iterator[Answer]:
        """Yield what `job` makes of each batch. It takes `slower` times as long as a plain run."""
        length = max(1, int(_BATCH_SECONDS / (slower * self.seconds_each)))
        threads = self._machine.threads
        waiting: deque[Future[Answer]] = deque()

        def run(batch: Index) -> Answer:
            runner = Runner(self)
            answer = job(runner, batch)
            self.lengths = runner.lengths  # so that later batches start with enough room
            return answer

        pool = ThreadPoolExecutor(threads)
        try:
            for first in range(0, len(samples), length):
                waiting.append(pool.submit(run, np.array(samples[first : first + length], np.intp)))
                if len(waiting) >= _BATCHES_PER_THREAD * threads:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def check_room(self, length: int, dtype: np.dtype[Any]) -> None:
        """Raise `TooLarge` unless each thread can have an array of so many records."""
        self._machine.check_memory(self._machine.threads * length * dtype.itemsize)

    def _find_baseline(self) -> Baseline:
        """Run the pass with nothing out. A cyclic store starts where it ends from a full start."""
        grid = self.grid
        steps, stores = len(grid.net_mw), grid.stores
        baseline = Baseline(
            soe_mwh=np.zeros((steps + 1, len(stores))),
            slack_mw=np.zeros_like(grid.net_mw),
            calm_until=np.zeros(steps, dtype=np.intp),
        )
        passes.run_baseline(grid, baseline)
        reservoirs = self.fleet.reservoirs
        is_cyclic = [isinstance(item, Store) and item.boundary_soe is None for item in reservoirs]
        start_mwh = np.where(is_cyclic, baseline.soe_mwh[-1], stores["start_mwh"])
        if (start_mwh != stores["start_mwh"]).any():
            stores["start_mwh"] = start_mwh
            passes.run_baseline(grid, baseline)
        return baseline


class Runner:
    """One thread's own copy of a simulator's state."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        shared = simulator.grid
        own = ("up", "buses", "suppliers", "stores", "lines", "order", "queue", "slack_mw")
        copies = {name: getattr(shared, name).copy() for name in own}
        self.grid: Grid = shared._replace(**copies, work=np.zeros(1, dtype=np.intp))
        spells, losses = simulator.lengths
        self.draws = Draws(simulator.units.copy(), np.empty(spells, layout.SPELL))
        self.losses = np.empty(losses, layout.LOSS)

    @property
    def lengths(self) -> tuple[int, int]:
        """The outages of a sample, and the losses of a batch, that it has room for."""
        return len(self.draws.spells), len(self.losses)

    @property
    def seconds(self) -> float:
        """The work that it has done."""
        return float(self.grid.work[0]) * 1e-9

    def new_tape(self) -> Array:
        """Make room for the stores' states in each step."""
        return np.zeros((len(self.grid.net_mw), len(self.grid.stores)))

    def losses_of(self, samples: Index, tape: Array | None = None) -> Records:
        """Run samples, and return their losses in order. The next call overwrites them."""
        shared, work_before = self.simulator, self.grid.work[0]
        tape = np.zeros((0, 0)) if tape is None else tape
        while True:
            self.grid.work[0] = work_before
            count = passes.run_samples(
                self.grid,
                self.draws,
                shared.baseline,
                shared.block_slack_mw,
                samples,
                self.losses,
                tape,
            )
            if count == passes.NO_ROOM_FOR_SPELLS:
                self.draws = self.draws._replace(spells=self._longer(self.draws.spells))
            elif count == passes.NO_ROOM_FOR_LOSSES:
                self.losses = self._longer(self.losses)
            else:
                return self.losses[:count]

    def _longer(self, records: Records) -> Records:
        self.simulator.check_room(4 * len(records), records.dtype)
        return np.empty(4 * len(records), records.dtype)


@cache
def load() -> None:
    """Compile the loops, or fetch them from the cache, so that progress can say so."""
    progress.info("Loading the simulation, which the first run has to compile")
    time = np.zeros(1, dtype="datetime64[s]")
    Simulator(Fleet(System(time, 1.0, (Bus("", np.ones(1)),), ())), {}, 0, Machine(1))
