"""The interior engine's ways with many stores, many sizes and many threads.

Small programs take those ways only if the thresholds are lowered, which `forced` does.
"""

import logging
import math
import threading
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pypsa
import pytest
from networks import mesh, random_network, storing_towns
from scipy import sparse
from systems import objective, random_system, solve, with_plants
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.engines.any_network.linopy_model import LinopyModel
from pypsa_nm100.engines.highs import solver as highs
from pypsa_nm100.engines.interior import forecast
from pypsa_nm100.engines.interior.factor import elimination, fronts, system
from pypsa_nm100.engines.interior.factor.arrow import Arrow
from pypsa_nm100.engines.interior.factor.elimination import Accuracy, Elimination
from pypsa_nm100.engines.interior.form import CONSTANT
from pypsa_nm100.engines.interior.kernels import rows_of
from pypsa_nm100.engines.interior.newton.chain import Chain
from pypsa_nm100.engines.interior.prepare import chains
from pypsa_nm100.engines.interior.prepare.presolve import presolve
from pypsa_nm100.engines.interior.prepare.stages import Staging
from pypsa_nm100.engines.interior.solve import Interior
from pypsa_nm100.engines.interior.threads import started_threads
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.machine import Machine
from pypsa_nm100.network.library import quiet

WAYS = ["blocks", "sampling", "chains", "blocks sampling chains"]


@pytest.fixture
def forced(monkeypatch):
    def force(ways):
        if "blocks" in ways:
            monkeypatch.setattr(elimination, "_BLOCKS_FROM_ROWS", 0.5)
        if "sampling" in ways:
            monkeypatch.setattr(
                system.ReducedSystem, "_is_worthwhile", lambda _, each: each != Accuracy.EXACT
            )
        if "chains" in ways:
            monkeypatch.setattr(chains, "_LEAST_CHAIN_COLUMNS", 10)
            monkeypatch.setattr(chains, "_HANDOVER_COLUMNS", 1)
            monkeypatch.setattr(fronts, "_ONE_FRONT_WIDTH", 0)

    elimination.load_blocks()  # with the true threshold
    return force


@quiet()
def program_of(network, **arguments):
    arguments["multi_investment_periods"] = network.has_periods
    network.optimize.create_model(consistency_check=False, **arguments)
    return LinopyModel(network).program()


def many_stores(seed, steps=36, stores=18):
    return with_plants(random_system(seed, steps, buses=4, stores=stores), seed)


@pytest.mark.parametrize("ways", WAYS)
@pytest.mark.parametrize("seed", quick_and_slow(range(16), 3))
def test_each_way_gets_the_native_optimum(seed, ways, forced):
    forced(ways)
    problem = many_stores(seed, stores=2 + seed)
    if (expected := objective(problem, "native")) is None:
        assert objective(problem, "interior", threads=7) is None
        return
    found = solve(problem, "interior", threads=7)
    assert (found.engine, found.status) == ("interior", "optimal")
    assert found.objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", quick_and_slow([4, 15, 14, 25, 0, 3, 13], 1))
def test_each_way_gets_simplexs_optimum_with_periods_and_scenarios(seed, forced):
    program = program_of(random_network(seed, steps=24))
    theirs = highs.run(highs.load(program, {"solver": "simplex"}), Clock(60))
    for ways in WAYS[:3]:  # each adds to those before
        forced(ways)
        ours = Interior(program, Clock(None, Machine(5))).solve()
        assert (ours.status, theirs.status) == ("solved", "solved")
        assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)


@pytest.mark.parametrize("seed", quick_and_slow([2, 0, 1, 3, 4], 1))
def test_a_mesh_whose_lines_may_grow_converges(seed):
    """Near the optimum many lines are unbuilt, and their loops' rows all but depend on others."""
    program = program_of(mesh(8, 24, seed))
    theirs = highs.run(highs.load(program, {"solver": "hipo"}), Clock(60))
    ours = Interior(program, Clock(60)).solve()
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)


def test_a_sampled_solve_repeats_to_the_last_digit(forced):
    forced("sampling chains")
    first, second = (solve(many_stores(1), "interior", threads=3) for _ in range(2))
    assert first.sizes == second.sizes
    assert np.array_equal(first.dispatch.charge_mw, second.dispatch.charge_mw)


@pytest.mark.parametrize("threads", [1, 3, 9])
def test_it_works_on_as_many_threads_as_it_is_given(threads, forced, monkeypatch):
    forced("chains")
    workers, made, factorise = set(), set(), Chain.factorise

    def watched(chain):
        workers.add(threading.get_ident())
        made.add(id(chain))
        return factorise(chain)

    program = program_of(storing_towns(steps=48))
    monkeypatch.setattr(Chain, "factorise", watched)
    assert Interior(program, Clock(None, Machine(threads))).solve().status == "solved"
    assert len(made) == threads
    assert min(2, threads) <= len(workers) <= threads


def random_chain(rng, steps, local, linking, sizes):
    """Each step has its local rows, and then linking rows, which use a state of the step before."""
    rows, columns = local + linking, 2 * (local + linking)
    own = sparse.block_diag([sparse.random(rows, columns, 0.2, rng=rng) for _ in range(steps)])
    own = own.toarray()
    for step in range(steps):
        first_row, first_column = step * rows, step * columns
        own[first_row : first_row + rows, first_column : first_column + linking] = 0.0
        for store in range(linking):
            own[first_row + local + store, first_column + store] = 1.0
            if step:
                own[first_row + local + store, first_column - columns + store] = -0.9
    return own, sparse.random(steps * rows, sizes, 0.1, rng=rng).toarray()


@pytest.mark.parametrize(("linking", "has_blocks"), [(3, False), (16, True), (40, True)])
def test_a_chains_share_is_numpys_and_a_sampled_one_is_near_it(linking, has_blocks):
    rng, steps, local, sizes = np.random.default_rng(linking), 30, 10, 4
    own, border = random_chain(rng, steps, local, linking, sizes)
    height, width = own.shape
    matrix = sparse.csr_array(np.hstack([own, border]))
    row_step, size_of = np.repeat(np.arange(steps), local + linking), np.full((2, width), CONSTANT)
    chain = Elimination(matrix.tocsc(), rows_of(matrix), rows_of(matrix.tocsc()), row_step, size_of)
    theta, delta = 10 ** rng.uniform(-1, 1, width), np.full(height, 0.1)
    chain.factorise(np.concatenate([np.zeros(2 * width), theta, [1.0]]), theta, delta)

    used = border[:, chain.border.used]
    expected = used.T @ np.linalg.solve(own * theta @ own.T + np.diag(delta), used)
    assert chain.has_blocks == has_blocks
    assert np.tril(chain.share(Accuracy.EXACT, None)) == pytest.approx(np.tril(expected), abs=1e-9)
    for accuracy in (Accuracy.SAMPLED, Accuracy.SAMPLED_IN_SINGLE):
        samples = [np.diagonal(chain.share(accuracy, None)) for _ in range(200)]
        assert samples[0] != pytest.approx(np.diagonal(expected), rel=1e-3)
        assert np.mean(samples, axis=0) == pytest.approx(np.diagonal(expected), rel=0.1)


@pytest.mark.parametrize("seed", quick_and_slow(range(20), 10))
def test_the_arrow_is_solved_as_numpy_solves_it(seed, forced):
    forced("chains")
    rng = np.random.default_rng(seed)
    columns, rows = int(rng.integers(5, 300)), int(rng.integers(0, 4))
    width = columns + rows
    # Each chain has a stretch of the columns, and each row has an entry in a few of them.
    firsts = np.sort(rng.integers(0, columns, rng.integers(1, 9)))
    used = [rng.permutation(np.arange(first, min(columns, first + 60))) for first in firsts]
    shares = [np.cov(rng.normal(size=(len(each), 80))).reshape(len(each), -1) for each in used]
    in_rows = np.repeat(np.arange(columns, width), 5)
    places = np.array([in_rows, rng.integers(0, columns, len(in_rows))])
    entries = rng.normal(size=len(in_rows))
    diagonal = np.append(np.full(columns, 0.1), np.full(rows, -0.1))

    whole = np.diag(diagonal)
    np.add.at(whole, tuple(places), entries)
    np.add.at(whole, tuple(places[::-1]), entries)
    for each, share in zip(used, shares, strict=True):
        whole[np.ix_(each, each)] += share
    arrow, right_side = Arrow(width, columns, used, places), rng.normal(size=width)
    with started_threads(3) as threads:
        arrow.factorise([np.tril(share) for share in shares], entries, diagonal, threads)
    assert arrow.solve(right_side) == pytest.approx(np.linalg.solve(whole, right_side), abs=1e-8)


def test_each_period_has_a_border_of_its_own_sizes(monkeypatch):
    monkeypatch.setattr(chains, "_LEAST_CHAIN_COLUMNS", 100)
    program = program_of(storing_towns(24, periods=[2030, 2040, 2050, 2060]))
    stages = Staging(presolve(program)[0], most_threads=1).stages
    borders = [set(Chain(stages, each).elimination.border.used) for each in range(stages.chains)]
    # Six sizes, and the three states that lead from a period's last step to its first.
    assert [len(border) for border in borders] == [9] * 4
    assert len(set.union(*borders)) == 36


@pytest.mark.parametrize(
    ("counts", "seconds"),
    [  # when the gap first fell to each power of ten: on 73 buses, and on 24 slowed tenfold
        ([0, 7, 12, 17, 25, 36, 43, 50], [0, 33, 62, 84, 128, 183, 223, 316]),
        ([0, 7, 11, 16, 24, 28, 31, 33], [0, 42, 64, 98, 146, 165, 184, 214]),
    ],
)
def test_the_forecast_is_within_a_factor_of_two_and_a_half(counts, seconds, monkeypatch):
    iterations = range(counts[-1] + 1)
    gaps = 10 ** np.interp(iterations, counts, [1, 0, -1, -2, -4, -6, -8, -12])
    times = np.interp(iterations, counts, seconds)
    seen, words = forecast.Forecast(), []
    for gap, now in zip(gaps, times, strict=True):
        monkeypatch.setattr(forecast, "time", SimpleNamespace(perf_counter=lambda now=now: now))
        seen.record(gap)
        words.append(seen.in_words())
        if 0 < now < 0.9 * times[-1]:
            assert 0.4 < seen.seconds_left / (times[-1] - now) < 2.5
    assert (words[0], words[1]) in {("", f", about {minutes} min left") for minutes in (3, 4)}
    recent_pace = (times[-1] - times[-4]) / 3
    assert words[-1] == f", about {math.ceil(recent_pace)} s left"


def test_progress_shows_the_time_left_of_a_long_solve_only(caplog, monkeypatch):
    caplog.set_level(logging.INFO, "pypsa_nm100")
    for shown_from_seconds, is_shown in ((1e9, False), (1e-9, True)):
        monkeypatch.setattr(forecast, "_SHOWN_FROM_SECONDS", shown_from_seconds)
        solve(many_stores(1, stores=2), "interior")
        assert "gap" in caplog.text
        assert ("s left" in caplog.text) == is_shown


@pytest.mark.parametrize(
    "edit", quick_and_slow(["a unit off", "cheaper gas", "fewer snapshots", "a unit more"], 1)
)
@quiet()
def test_a_second_solve_leaves_the_tables_that_pypsas_would(edit):
    networks = []
    for optimize in (nm100.optimize, lambda n, **arguments: n.optimize(**arguments)):
        n = pypsa.Network(snapshots=range(4))
        n.add("Bus", ["a", "b"])
        n.add("Load", "homes", bus="b", p_set=[30, 50, 70, 90])
        n.add("Link", "tie", bus0="a", bus1="b", p_nom=60, efficiency=0.5)
        n.add("Generator", ["coal", "gas"], bus=["a", "b"], p_nom=100, marginal_cost=[1, 5])
        optimize(n)
        n.generators.loc["gas", "marginal_cost"] = 1.5
        if edit == "a unit off":
            n.generators.loc["coal", "active"] = False
        if edit == "a unit more":
            n.add("Generator", "wind", bus="b", p_nom=10)
        optimize(n, snapshots=n.snapshots[:2] if edit == "fewer snapshots" else None)
        networks.append(n)
    for component, table in (("Generator", "p"), ("Link", "p0"), ("Link", "p1"), ("Bus", "p")):
        ours, theirs = (n.c[component].dynamic[table] for n in networks)
        pd.testing.assert_frame_equal(ours, theirs)


@pytest.mark.parametrize("margin", quick_and_slow([1e-6, 1e-5, 1e-3, 0.1], 1))
def test_a_cap_that_is_only_just_too_low_is_proven_so(margin):
    network = mesh(4, 24)
    network.generators.loc[network.generators.index.str.endswith("wind"), "p_nom_max"] = 60
    network.add("Carrier", "gas", co2_emissions=1)
    network.generators.loc[network.generators.index.str.endswith("gas"), "carrier"] = "gas"
    wind_mw = 60 * network.generators_t.p_max_pu.sum(axis=1)
    least_t = (network.loads_t.p_set.sum(axis=1) - wind_mw).clip(lower=0).sum()
    for cap_t, status in (
        (least_t * (1 - margin), "infeasible"),
        (least_t * (1 + margin), "solved"),
    ):
        capped = network.copy()
        capped.add("GlobalConstraint", "co2", sense="<=", constant=cap_t)
        assert Interior(program_of(capped), Clock(60)).solve().status == status
