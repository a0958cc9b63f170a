"""The cheapest design that meets a standard: solve the LP, walk to the boundary, cut, and repeat.

The years of a pathway go through this together. Each has its own cuts, and one LP holds them all.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

from pypsa_nm100.engines.driver.dead_ends import solve_pathway_or_explain
from pypsa_nm100.engines.driver.diagnose import solve_or_explain
from pypsa_nm100.engines.driver.pathway import solve_pathway
from pypsa_nm100.engines.driver.run import solve_system
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.engines.simulation.simulator import load
from pypsa_nm100.errors import InfeasibleError
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.pathways.solution import PathwaySolution
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.system import System
from pypsa_nm100.studies.adequacy.moments import reliability
from pypsa_nm100.studies.standard import cuts as cutting
from pypsa_nm100.studies.standard.cuts import Cuts
from pypsa_nm100.studies.standard.judge import Trial
from pypsa_nm100.studies.standard.walk import OutOfReach
from pypsa_nm100.studies.standard.year import Year

Answer = TypeVar("Answer", Solution, PathwaySolution)
_MOST_FITS = 20
_MOST_ROUNDS_OF_JUDGING = 12
# With no design that meets the cuts, it takes so many solves to find about the safest one.
_HALVINGS = 5


def size_to_standard(system: System, options: Options) -> tuple[System, Solution]:
    """Size a system that has a standard. The system comes back with the cuts that stand for it."""
    clock = options.start_clock()
    plain = solve_or_explain(system, options)

    def under(cuts: list[Cuts]) -> Solution:
        return solve_system(replace(system, adequacy_cuts=cuts[0]), _for_cuts(options, clock))

    sizing = _Sizing([system], [""], plain, under, clock)
    (cuts,), (solution,) = sizing.run()
    # The cuts rest on samples, so all that is proven is the cost without them.
    bound = min(plain.lower_bound, solution.objective)
    solution = replace(solution, lower_bound=bound, solve_seconds=clock.elapsed_seconds)
    return replace(system, adequacy_cuts=cuts), solution


def size_pathway_to_standard(pathway: Pathway, options: Options) -> tuple[Pathway, PathwaySolution]:
    """Likewise for a pathway, of which some or all years have a standard."""
    clock = options.start_clock()
    plain = solve_pathway_or_explain(pathway, options)

    def with_cuts(cuts: list[Cuts]) -> Pathway:
        pairs = zip(pathway.systems, cuts, strict=True)
        return pathway.with_systems([replace(system, adequacy_cuts=own) for system, own in pairs])

    def under(cuts: list[Cuts]) -> PathwaySolution:
        return solve_pathway(with_cuts(cuts), _for_cuts(options, clock))

    systems = [pathway.within_reach(number) for number in range(len(pathway.periods))]
    sizing = _Sizing(systems, [f" for {year}" for year in pathway.years], plain, under, clock)
    cuts, years = sizing.run()
    return with_cuts(cuts), replace(
        sizing.answer,
        years=[replace(year, lower_bound=-math.inf) if year.judgement else year for year in years],
        lower_bound=min(plain.lower_bound, sizing.answer.objective),
        solve_seconds=clock.elapsed_seconds,
        cost_without_standard=plain.objective,
    )


def _for_cuts(options: Options, clock: Clock) -> Options:
    if options.engine in ("cuts", "branch"):  # they take no rows on the sizes
        options = replace(options, engine="auto")
    return options.within(clock)


def _designs(answer: Solution | PathwaySolution) -> list[Solution]:
    return answer.years if isinstance(answer, PathwaySolution) else [answer]


class _Sizing(Generic[Answer]):
    """The years that have a standard, by their numbers, and the LP's `answer` under their cuts."""

    def __init__(
        self,
        systems: Sequence[System],
        labels: Sequence[str],
        plain: Answer,
        under: Callable[[list[Cuts]], Answer],
        clock: Clock,
    ) -> None:
        self._systems, self._labels = systems, labels
        self.answer: Answer = plain
        self._under: Callable[[list[Cuts]], Answer] = under
        with clock.paused():
            load()
        self._years = {
            number: Year(system, _designs(plain)[number], clock, labels[number])
            for number, system in enumerate(systems)
            if system.standard
        }

    def run(self) -> tuple[list[Cuts], list[Solution]]:
        """Fit and then judge. Return each year's cuts, and its design with its judgement."""
        for step, rounds in ((Year.fit, _MOST_FITS), (Year.judge, _MOST_ROUNDS_OF_JUDGING)):
            for count in range(1, rounds + 1):
                wishes = self._wishes(step, is_last=count == rounds)
                if not wishes:
                    break
                self._solve(wishes)
        designs = list(_designs(self.answer))
        for number, year in self._years.items():
            designs[number] = replace(designs[number], judgement=year.judgement())
        return self._with({}), designs

    def _wishes(
        self, step: Callable[[Year, bool], list[Cuts]], is_last: bool
    ) -> dict[int, list[Cuts]]:
        """Ask each year which cuts it would try next. Those that are content are left out."""
        wishes = {}
        for number, year in self._years.items():
            try:
                wishes[number] = step(year, is_last)
            except OutOfReach as error:
                raise self._out_of_reach(number, error.best) from None
        return {number: choices for number, choices in wishes.items() if choices}

    def _with(self, new: dict[int, Cuts]) -> list[Cuts]:
        cuts = {number: year.cuts for number, year in self._years.items()} | new
        return [cuts.get(number, ()) for number in range(len(self._systems))]

    def _attempt(self, new: dict[int, Cuts]) -> Answer | None:
        try:
            return self._under(self._with(new))
        except InfeasibleError:
            return None

    def _take(self, new: dict[int, Cuts], answer: Answer) -> None:
        self.answer = answer
        for number, year in self._years.items():
            year.cuts, year.answer = new.get(number, year.cuts), _designs(answer)[number]

    def _solve(self, wishes: dict[int, list[Cuts]]) -> None:
        """Solve the LP under the years' first choices of cuts, or else under their last."""
        first, last = ({number: wishes[number][i] for number in wishes} for i in (0, -1))
        for cuts in [first] if first == last else [first, last]:
            if answer := self._attempt(cuts):
                self._take(cuts, answer)
                return
        # The walk knows only the sizes' own limits, and not those on land or emissions.
        best, least, most = {number: self._years[number].trial for number in last}, 0.0, 1.0
        for _ in range(_HALVINGS):
            share = (least + most) / 2
            eased = {n: cutting.eased(last[n], self._years[n].trial.sizes, share) for n in last}
            answer = self._attempt(eased)
            if answer is None:
                most = share
                continue
            least = share
            tried = {n: self._years[n].simulate(_designs(answer)[n].sizes) for n in last}
            if all(trial.ratio <= 1 for trial in tried.values()):
                self._take(eased, answer)
                return
            best = {n: min(best[n], tried[n], key=lambda trial: trial.ratio) for n in last}
        number = next((n for n in best if best[n].ratio > 1), min(best))
        raise self._out_of_reach(number, best[number])

    def _out_of_reach(self, number: int, best: Trial) -> InfeasibleError:
        system = self._systems[number]
        assert system.standard is not None
        head = f"No design that is allowed{self._labels[number]} meets `reliability`."
        lines = [head, "The safest that was found has"]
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
