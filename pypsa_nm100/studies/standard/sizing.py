"""The cheapest design that meets a standard: solve the LP, walk to the boundary, cut, and repeat.

The cuts are first fitted on a few thousand samples. A design is then judged on many more, which are
new. If it misses, those move the cuts, and the next design is judged on new ones again.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.driver.diagnose import solve_or_explain
from pypsa_nm100.engines.driver.run import solve_system
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.engines.simulation.fleet import Fleet
from pypsa_nm100.engines.simulation.simulator import Simulator, load
from pypsa_nm100.errors import InfeasibleError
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
_MOST_FITS = 20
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
# With no design that meets the cuts, it takes so many solves to find about the safest one.
_HALVINGS = 5
# The seeds are apart from those that a user is likely to check a design with.
_SEEDS_EACH = 1_000


def size_to_standard(system: System, options: Options) -> tuple[System, Solution]:
    """Size a system that has a standard. The system comes back with the cuts that stand for it."""
    sizing = _Sizing(system, options)
    try:
        return sizing.judged(sizing.fitted())
    except OutOfReach as error:
        raise _out_of_reach(system, error.best) from None


class _Sizing:
    """The cuts so far, and the LP's answer under them."""

    def __init__(self, system: System, options: Options) -> None:
        assert system.standard is not None
        self._system, self._standard, self._options = system, system.standard, options
        self._clock = options.start_clock()
        if options.engine in ("cuts", "branch"):
            self._options = replace(options, engine="auto")  # they take no rows on the sizes
        self._plain = self._answer = solve_or_explain(system, options)
        self._cuts: Cuts = ()
        with self._clock.paused():
            load()
        self._fleet, self._first_seed = Fleet(system), _SEEDS_EACH * (self._standard.seed + 1)

    def fitted(self) -> Trial:
        """Add cuts until the LP's design is near the boundary, and return that design's trial."""
        first = Simulator(self._fleet, self._answer.sizes, self._first_seed, self._clock.machine)
        samples = max(
            _LEAST_SAMPLES, min(_FIRST_SAMPLES, int(_FITTING_SECONDS / first.seconds_each))
        )
        judge, small_changes = self._judge(0, samples), 0
        for fit in range(1, _MOST_FITS + 1):
            trial = judge.trial(self._answer.sizes)
            wanted = self._samples_for(trial, _FITTING_ERROR, _FITTING_SECONDS)
            if self._standard.samples:  # a fit that is finer than the judgement is wasted
                wanted = min(wanted, self._standard.samples)
            # The first walk is long, and need not end exactly, so the first samples will do.
            if wanted > 2 * judge.samples and (self._cuts or trial.ratio < 2):
                judge = self._judge(0, wanted)
                trial = judge.trial(self._answer.sizes)
            progress.info("Design %d has %.3g times the risk that is allowed", fit, trial.ratio)
            if abs(trial.ratio / _FITTING_AIM - 1) <= _FITTED_SHARE:
                break
            boundary = self._boundary(judge, trial, _FITTING_AIM)
            if boundary is None:
                break
            small_changes += self._is_negligible(boundary.sizes)
            cuts = cutting.with_tangent(self._cuts, boundary, self._system)
            if small_changes > 1 or fit == _MOST_FITS:
                floors = self._with_floors(cuts, judge, trial, _FITTING_AIM, boundary)
                self._solve([floors, cuts], judge, trial)
                return judge.trial(self._answer.sizes)
            self._solve([cuts], judge, trial)
        return trial

    def judged(self, fitted: Trial) -> tuple[System, Solution]:
        """Judge the design on new samples, and mend it until it is accepted."""
        samples, misses = self._samples_to_judge(fitted), 0
        for number in range(1, _MOST_JUDGEMENTS + 1):
            judge = self._judge(number, samples)
            trial = judge.trial(self._answer.sizes)
            if (wanted := self._samples_to_judge(trial)) > 2 * samples:
                judge, samples = self._judge(number, wanted), wanted
                trial = judge.trial(self._answer.sizes)
            progress.info(
                "On new samples, the design has %.3g times the risk that is allowed", trial.ratio
            )
            error = float(np.clip(trial.error_at_the_limit, _LEAST_ERROR, _MOST_ERROR))
            least_ratio = 1 - _ACCEPTED_ERRORS * error
            # Late on, one that is too safe will do.
            is_dear = (
                trial.ratio < least_ratio and number < _MOST_JUDGEMENTS - _MISSES_BEFORE_FLOORS
            )
            if (trial.ratio <= 1 and not is_dear) or number == _MOST_JUDGEMENTS:
                break
            aim = (1 + least_ratio) / 2 - error * max(0, misses - 1)
            boundary = self._boundary(judge, trial, aim)
            if boundary is None:
                break
            misses += trial.ratio > 1
            cuts = cutting.moved(self._cuts, trial.sizes, boundary.sizes)
            cuts = cutting.with_tangent(cuts, boundary, self._system)
            choices = [cuts]
            if misses >= _MISSES_BEFORE_FLOORS:
                choices.insert(0, self._with_floors(cuts, judge, trial, aim, boundary))
            self._solve(choices, judge, trial)
        return self._result(judge, trial)

    def _judge(self, number: int, samples: int) -> Judge:
        if not self._system.failing:  # all samples are alike
            samples = 1
        return Judge(self._fleet, self._first_seed + number, samples, self._clock)

    def _samples_to_judge(self, trial: Trial) -> int:
        if self._standard.samples:
            return self._standard.samples
        if not self._cuts and trial.ratio < _CLEARLY_SAFE:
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

    def _boundary(self, judge: Judge, trial: Trial, aim: float) -> Boundary | None:
        """Walk to the boundary. Return None if the design is as good as it can be made."""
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
        if not self._cuts:
            return None
        boundary = walk.with_a_unit_fewer(trial) or walk.down_from(trial, self._plain.sizes)
        return None if boundary is None or self._is_negligible(boundary.sizes) else boundary

    def _with_floors(
        self, cuts: Cuts, judge: Judge, trial: Trial, aim: float, boundary: Boundary
    ) -> Cuts:
        """Hold the LP to a design that passes: if it can, one with more of what it has built."""
        capacities = self._system.capacities
        built = {key for key, size in trial.sizes.items() if size > capacities[key].lower}
        if trial.ratio > aim:
            with suppress(OutOfReach):
                other = Walk(judge, aim).up_from(trial, built)
                boundary = min(other, boundary, key=lambda each: self._cost_of_change(each.sizes))
        return cutting.with_floors(cuts, boundary.sizes, self._system)

    def _cost_of_change(self, sizes: Sizes) -> float:
        own, capacities = self._answer.sizes, self._system.capacities
        return sum(
            abs(size.cost_of(sizes[key]) - size.cost_of(own[key]))
            for key, size in capacities.items()
        )

    def _is_negligible(self, sizes: Sizes) -> bool:
        """Tell whether these sizes cost about what the LP's own do."""
        return self._cost_of_change(sizes) <= _NEGLIGIBLE_SHARE * abs(self._answer.objective)

    def _solve(self, choices: list[Cuts], judge: Judge, trial: Trial) -> None:
        """Solve the LP under the first cuts that it can meet. `trial` is of the design before."""
        for cuts in choices:
            answer = self._under(cuts)
            if answer is not None:
                self._cuts, self._answer = cuts, answer
                return
        # The walk knows only the sizes' own limits, and not those on land or emissions.
        best, least, most = trial, 0.0, 1.0
        for _ in range(_HALVINGS):
            share = (least + most) / 2
            eased = cutting.eased(cuts, trial.sizes, share)
            answer = self._under(eased)
            if answer is None:
                most = share
                continue
            least, tried = share, judge.trial(answer.sizes)
            if tried.ratio <= 1:
                self._cuts, self._answer = eased, answer
                return
            best = min(best, tried, key=lambda each: each.ratio)
        raise OutOfReach(best)

    def _under(self, cuts: Cuts) -> Solution | None:
        options = self._options
        if self._clock.strict:
            self._clock.check()
            options = replace(options, time_limit_seconds=self._clock.remaining_seconds)
        try:
            return solve_system(replace(self._system, adequacy_cuts=cuts), options)
        except InfeasibleError:
            return None

    def _result(self, judge: Judge, trial: Trial) -> tuple[System, Solution]:
        answer, plain = self._answer, self._plain
        figures = reliability(self._system, trial.totals)
        judgement = Judgement(
            self._standard.most, figures, judge.samples, judge.seed, plain.objective
        )
        solution = replace(
            answer,
            # The cuts rest on samples, so all that is proven is the cost without them.
            lower_bound=min(plain.lower_bound, answer.objective),
            solve_seconds=self._clock.elapsed_seconds,
            judgement=judgement,
        )
        return replace(self._system, adequacy_cuts=self._cuts), solution


def _out_of_reach(system: System, best: Trial) -> InfeasibleError:
    assert system.standard is not None
    lines = ["No design that is allowed meets `reliability`.", "The safest that was found has"]
    for name, found in reliability(system, best.totals).items():
        if name in system.standard.most:
            error = f" ± {found['standard_error']:.2g}" if found["standard_error"] > 0 else ""
            limit = system.standard.most[name]
            lines.append(f"  {name}: {found['mean']:.4g}{error}, against a limit of {limit:g}")
    lines.append(
        "Give more plants, stores or lines a `cost` or a higher maximum, split large ones with "
        "`unit_mw`, or relax the standard."
    )
    return InfeasibleError("\n".join(lines))
