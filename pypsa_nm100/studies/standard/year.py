"""One year's way to its standard: which cuts to try next, given the LP's latest design.

The cuts are first fitted on a few thousand samples. A design is then judged on many more, which are
new. If it misses, those move the cuts, and the next design is judged on new ones again.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import progress
from pypsa_nm100.engines.simulation.fleet import Fleet
from pypsa_nm100.engines.simulation.simulator import Simulator
from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.standard import Judgement
from pypsa_nm100.model.system import System
from pypsa_nm100.studies.adequacy.moments import reliability
from pypsa_nm100.studies.standard import cuts as cutting
from pypsa_nm100.studies.standard.cuts import Cuts
from pypsa_nm100.studies.standard.judge import Judge, Trial
from pypsa_nm100.studies.standard.walk import Boundary, OutOfReach, Walk

# The samples are as many as give these errors, unless they take more seconds of one core than this.
_FITTING_ERROR, _FITTING_SECONDS = 0.04, 15.0
_JUDGING_ERROR, _JUDGING_SECONDS = 0.015, 120.0
# Where they are quick, a design is judged on more.
_FINE_ERROR, _FINE_SECONDS = 0.007, 4.0
_FIRST_SAMPLES = 1_000
_LEAST_SAMPLES = 200
_MOST_SAMPLES = 5_000_000
# Where no loss is seen, they are so many times what the bound on the risk needs.
_BOUND_MARGIN = 2.0

# The cuts are fitted to this share of the limit, until the LP's design is this near to that.
_FITTING_AIM = 0.97
_FITTED_SHARE = 0.03
# A design is accepted from so many errors below the limit up to the limit, and aimed at the middle.
_ACCEPTED_ERRORS = 5.0
_LEAST_ERROR, _MOST_ERROR = 0.002, 0.025
# A plain design that has this share of the limit needs no fine judgement.
_CLEARLY_SAFE = 0.8
_MOST_JUDGEMENTS = 6
# After so many misses, the next design is held to the sizes of one that passes.
_MISSES_BEFORE_FLOORS = 2
# A change of cost is not worth another solve below this share of the whole.
_NEGLIGIBLE_SHARE = 1e-4
# The seeds are apart from those that a user is likely to check a design with.
_SEEDS_EACH = 1_000


class Year:
    """A system with a standard, its `cuts` so far, and the LP's `answer` under them.

    `fit` and `judge` return the sets of cuts to try next, the best first, or none if it is content.
    `trial` is the last design that they simulated.
    """

    def __init__(self, system: System, plain: Solution, clock: Clock, label: str = "") -> None:
        assert system.standard is not None
        self._system, self._standard, self._clock = system, system.standard, clock
        self._plain = self.answer = plain
        self._label = label
        self.cuts: Cuts = ()
        self._fleet, self._first_seed = Fleet(system), _SEEDS_EACH * (self._standard.seed + 1)
        first = Simulator(self._fleet, plain.sizes, self._first_seed, clock.machine)
        affordable = int(_FITTING_SECONDS / first.seconds_each)
        self._judge = self._new_judge(0, max(_LEAST_SAMPLES, min(_FIRST_SAMPLES, affordable)))
        self.trial = self._judge.trial(plain.sizes)
        self._small_changes = self._misses = self._judgements = 0
        self._is_fitted = False
        # Whether the judge's samples have had a part in choosing the cuts.
        self._is_biased = True

    def simulate(self, sizes: Sizes) -> Trial:
        """Simulate a design on the present samples."""
        return self.trial if sizes == self.trial.sizes else self._judge.trial(sizes)

    def fit(self, is_last: bool) -> list[Cuts]:
        """Add a cut, unless the design is near the boundary."""
        self.trial = trial = self.simulate(self.answer.sizes)
        if self._is_fitted:
            return []
        wanted = self._samples_for(trial, _FITTING_ERROR, _FITTING_SECONDS)
        if self._standard.samples:  # a fit that is finer than the judgement is wasted
            wanted = min(wanted, self._standard.samples)
        # The first walk is long, and need not end exactly, so the first samples will do.
        if wanted > 2 * self._judge.samples and (self.cuts or trial.ratio < 2):
            trial = self._on_other_samples(0, wanted)
        progress.info(
            "The design%s has %.3g times the risk that is allowed", self._label, trial.ratio
        )
        if abs(trial.ratio / _FITTING_AIM - 1) <= _FITTED_SHARE:
            return []
        boundary = self._boundary(_FITTING_AIM)
        if boundary is None:
            return []
        self._small_changes += self._is_negligible(boundary.sizes)
        cuts = cutting.with_tangent(self.cuts, boundary, self._system)
        if self._small_changes > 1 or is_last:
            self._is_fitted = True
            return [self._with_floors(cuts, _FITTING_AIM, boundary), cuts]
        return [cuts]

    def judge(self, is_last: bool) -> list[Cuts]:
        """Judge the design on samples that had no part in choosing it, and mend it if need be."""
        if not self._is_biased:
            self.trial = self.simulate(self.answer.sizes)  # another year may have changed it
        elif self._judgements:
            self._on_other_samples(self._judgements + 1, self._judge.samples)
        else:
            self._on_other_samples(1, self._samples_to_judge(self.simulate(self.answer.sizes)))
        wanted = self._samples_to_judge(self.trial)
        if wanted > 2 * self._judge.samples and self._system.failing:
            self._on_other_samples(self._judgements, wanted)
        trial, self._is_biased = self.trial, False
        progress.info(
            "On new samples, the design%s has %.3g times the risk that is allowed",
            self._label,
            trial.ratio,
        )
        error = float(np.clip(trial.error_at_the_limit, _LEAST_ERROR, _MOST_ERROR))
        least_ratio = 1 - _ACCEPTED_ERRORS * error
        # Late on, one that is too safe will do.
        is_early = self._judgements < _MOST_JUDGEMENTS - _MISSES_BEFORE_FLOORS
        is_accepted = trial.ratio <= 1 and not (trial.ratio < least_ratio and is_early)
        if is_accepted or is_last or self._judgements == _MOST_JUDGEMENTS:
            return []
        aim = (1 + least_ratio) / 2 - error * max(0, self._misses - 1)
        boundary = self._boundary(aim)
        if boundary is None:
            return []
        self._misses += trial.ratio > 1
        self._is_biased = True
        cuts = cutting.moved(self.cuts, trial.sizes, boundary.sizes)
        cuts = cutting.with_tangent(cuts, boundary, self._system)
        if self._misses >= _MISSES_BEFORE_FLOORS:
            return [self._with_floors(cuts, aim, boundary), cuts]
        return [cuts]

    def judgement(self) -> Judgement:
        """Sum up the last trial."""
        figures, judge = reliability(self._system, self.trial.totals), self._judge
        return Judgement(
            self._standard.most, figures, judge.samples, judge.seed, self._plain.objective
        )

    def _on_other_samples(self, judgement: int, samples: int) -> Trial:
        """Simulate the design on the samples of one judgement, or with 0, on those for fitting."""
        self._judgements, self._judge = judgement, self._new_judge(judgement, samples)
        self.trial = self._judge.trial(self.answer.sizes)
        return self.trial

    def _new_judge(self, number: int, samples: int) -> Judge:
        if not self._system.failing:  # all samples are alike
            samples = 1
        return Judge(self._fleet, self._first_seed + number, samples, self._clock)

    def _samples_to_judge(self, trial: Trial) -> int:
        if self._standard.samples:
            return self._standard.samples
        if not self.cuts and trial.ratio < _CLEARLY_SAFE:
            return self._samples_for(trial, _FITTING_ERROR, _JUDGING_SECONDS)
        return max(
            self._samples_for(trial, _JUDGING_ERROR, _JUDGING_SECONDS),
            self._samples_for(trial, _FINE_ERROR, _FINE_SECONDS),
        )

    def _samples_for(self, trial: Trial, error: float, seconds: float) -> int:
        """Count the samples that give this error at the limit, or that so many seconds allow."""
        most = min(seconds / trial.seconds_each, _MOST_SAMPLES)
        needed = trial.totals.samples * (trial.error_at_the_limit / error) ** 2
        if not trial.ratio:  # then they must be enough to bound the risk below the limit
            figures = reliability(self._system, trial.totals)
            bounds = [
                figures[name].get("upper_bound", 0.0) / limit
                for name, limit in self._standard.most.items()
            ]
            needed = _BOUND_MARGIN * trial.totals.samples * max(bounds)
        return max(_LEAST_SAMPLES, math.ceil(min(needed, most)))

    def _boundary(self, aim: float) -> Boundary | None:
        """Walk to the boundary. Return None if the design is as good as it can be made."""
        judge, trial = self._judge, self.trial
        walk, everything = Walk(judge, aim), set(trial.sizes)
        if trial.ratio > aim:
            try:
                return walk.up_from(trial, everything)
            except OutOfReach as error:
                if error.best.ratio > 1:
                    raise
                if trial.ratio <= 1:
                    return None
                # The limit is within reach, but not the margin below it.
                return Walk(judge, error.best.ratio).up_from(trial, everything)
        if not cutting.binding(self.cuts, trial.sizes):
            return None  # the standard is not what makes it so safe
        boundary = walk.with_a_unit_fewer(trial) or walk.down_from(trial, self._plain.sizes)
        return None if boundary is None or self._is_negligible(boundary.sizes) else boundary

    def _with_floors(self, cuts: Cuts, aim: float, boundary: Boundary) -> Cuts:
        """Hold the LP to a design that passes: if it can, one with more of what it has built."""
        capacities, trial = self._system.capacities, self.trial
        built = {key for key, size in trial.sizes.items() if size > capacities[key].lower}
        if trial.ratio > aim:
            with suppress(OutOfReach):
                other = Walk(self._judge, aim).up_from(trial, built)
                boundary = min(other, boundary, key=lambda each: self._cost_of_change(each.sizes))
        return cutting.with_floors(cuts, boundary.sizes, self._system)

    def _cost_of_change(self, sizes: Sizes) -> float:
        own, capacities = self.answer.sizes, self._system.capacities
        return sum(
            abs(size.cost_of(sizes[key]) - size.cost_of(own[key]))
            for key, size in capacities.items()
        )

    def _is_negligible(self, sizes: Sizes) -> bool:
        """Tell whether these sizes cost about what the LP's own do."""
        return self._cost_of_change(sizes) <= _NEGLIGIBLE_SHARE * abs(self.answer.objective)
