"""Many runs, on local cores or a Dask cluster, with a journal to resume from."""

from __future__ import annotations

import concurrent.futures as futures
import hashlib
import itertools
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.atomic import check_writable
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.problem import Problem, Provenance
from pypsa_nm100.scenario.assemble import assemble
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.sources import Library
from pypsa_nm100.studies.findings import Findings
from pypsa_nm100.studies.run import failure_row, run_row

JOURNAL = "runs.jsonl"
Variant = tuple[dict[str, Any], Document]


def variants(document: Document, vary: Mapping[str, Sequence[Any]]) -> list[Variant]:
    """Every combination of the values, the last key changing fastest."""
    count = math.prod(map(len, vary.values()))
    if not vary or not 0 < count <= limits.SWEEP_RUNS:
        raise InputError(
            f"A sweep needs 1 to {limits.SWEEP_RUNS:,} runs. Give each key values, as in --vary KEY=A,B,C."
        )
    combinations = (
        dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())
    )
    return [(changes, document.changed(changes)) for changes in combinations]


class _Journal:
    """Finished rows by a fingerprint of their inputs. Each is on disk before the next is looked at."""

    def __init__(self, folder: Path | None) -> None:
        self.rows: dict[str, dict[str, Any]] = {}
        self._path = folder and folder / JOURNAL
        if folder:
            check_writable(folder)
        if self._path and self._path.is_file():
            for line in self._path.read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # a line cut short by a crash
                    self.rows.update([json.loads(line)])

    def add(self, fingerprint: str, row: dict[str, Any]) -> None:
        self.rows[fingerprint] = row
        if self._path and row["status"] != "error":  # a crash may not recur, so it is tried again
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as journal:
                journal.write("\n" + json.dumps([fingerprint, row]))


def _fingerprint(problem: Problem, options: Options, release: str) -> str:
    origin = problem.provenance
    described = [origin.scenario, origin.input_checksums, repr(options), release]
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


class _Here(futures.Executor):
    def submit(self, function: Any, /, *arguments: Any, **named: Any) -> futures.Future[Any]:
        done: futures.Future[Any] = futures.Future()
        done.set_result(function(*arguments, **named))
        return done


class _Cores(futures.Executor):
    """loky needs no `__main__` guard in the caller's script, and starts afresh if a worker is killed."""

    def __init__(self, workers: int) -> None:
        self._workers, self._pool = workers, None

    def submit(self, function: Any, /, *arguments: Any, **named: Any) -> Any:
        from loky import get_reusable_executor

        self._pool = pool = get_reusable_executor(self._workers, env={"OPENBLAS_NUM_THREADS": "1"})
        return pool.submit(function, *arguments, **named)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if self._pool:
            self._pool.shutdown(wait=True, kill_workers=True)


@contextmanager
def _executor(
    runs: int, workers: int | None, scheduler: str | None
) -> Iterator[tuple[futures.Executor, int]]:
    """An executor, and how many runs to keep in flight on it."""
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers is {workers}. Give 1 or more.")
    if scheduler is None:
        cores = (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
        count = min(workers or cores, runs)
        with _Cores(count) if count > 1 else _Here() as executor:
            yield executor, 4 * count if count > 1 else 1
        return
    from distributed import Client

    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address."
        ) from error
    with client:
        progress.info("Waiting for a Dask worker at %s", scheduler)
        client.wait_for_workers(1)
        yield client.get_executor(pure=False), 4 * sum(client.nthreads().values())


def sweep(
    runs: list[Variant],
    library: Library,
    options: Options,
    folder: Path | None,
    workers: int | None,
    scheduler: str | None,
) -> tuple[Findings, Provenance]:
    """Inputs are read here, so that workers are sent arrays."""
    journal, release = _Journal(folder), version("pypsa-nm100")
    known = set(journal.rows)
    keys: list[str] = []
    origins: list[Provenance | None] = []
    pending: dict[futures.Future[Any], str] = {}

    def collect(leave: int) -> None:
        finished = [future for future in pending if future.done()]
        while finished or len(pending) > leave:
            for future in (
                finished or futures.wait(pending, return_when=futures.FIRST_COMPLETED).done
            ):
                error = future.exception()
                journal.add(pending.pop(future), failure_row(error) if error else future.result())
                progress.info("Finished %d of %d runs", len(keys) - len(pending), len(runs))
            finished = []

    with _executor(len(runs), workers, scheduler) as (executor, in_flight):
        for _, document in runs:
            try:
                problem = assemble(document, library)
            except InputError as error:
                keys.append(f"unread {len(keys)}")
                origins.append(None)
                journal.rows[keys[-1]], first_error = failure_row(error), error
                continue
            keys.append(key := _fingerprint(problem, options, release))
            origins.append(problem.provenance)
            if key not in journal.rows and key not in pending.values():
                pending[executor.submit(run_row, replace(problem.system), options)] = key
            collect(leave=in_flight - 1)
        collect(leave=0)
    if not any(origins):
        raise first_error
    rows = [
        {
            name: json.dumps(value) if isinstance(value, dict | list) else value
            for name, value in labels.items()
        }
        | journal.rows[key]
        | {"dataset": origin and origin.dataset}
        for (labels, _), key, origin in zip(runs, keys, origins, strict=True)
    ]
    table = pd.DataFrame(rows).astype({"objective": float})
    last = ["dataset", "reason"]
    table = table.reindex(columns=[name for name in table if name not in last] + last)
    summary = {"runs": len(runs), "resumed": len(known & set(keys)), "varied": list(runs[0][0])}
    first = next(origin for origin in origins if origin)
    warnings = list(
        dict.fromkeys(warning for origin in origins if origin for warning in origin.warnings)
    )
    return Findings(table, summary | {"failed": int(table.objective.isna().sum())}), replace(
        first, warnings=warnings
    )
