"""Many runs at once, with a journal to resume from."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.atomic import check_writable
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.model.system import System
from pypsa_nm100.scenario.assemble import assemble
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.pathways.assemble import assemble_pathway
from pypsa_nm100.scenario.pathways.by_year import has_pathway
from pypsa_nm100.scenario.sources import Library
from pypsa_nm100.studies.executors import started_workers
from pypsa_nm100.studies.findings import Findings
from pypsa_nm100.studies.run import failure_row, run_row

JOURNAL = "runs.jsonl"


class Variant(NamedTuple):
    """One run: the values that label its row, and its scenario."""

    labels: dict[str, Any]
    document: Document


class _Journal:
    """Finished rows, by a fingerprint of their inputs. With a folder, each is on disk at once."""

    def __init__(self, folder: Path | None) -> None:
        self.rows: dict[str, dict[str, Any]] = {}
        self._path = folder / JOURNAL if folder else None
        if folder:
            check_writable(folder)
        if self._path and self._path.is_file():
            for line in self._path.read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # a line cut short by a crash
                    fingerprint, row = json.loads(line)
                    self.rows[fingerprint] = row

    def add(self, fingerprint: str, row: dict[str, Any]) -> None:
        """Record a run. A crash may not recur, so it is left off the disk to be tried again."""
        self.rows[fingerprint] = row
        if self._path and row["status"] != "error":
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as journal:
                journal.write("\n" + json.dumps([fingerprint, row]))


def variants(document: Document, vary: Mapping[str, Sequence[Any]]) -> list[Variant]:
    """Make every combination of the values, with the last key changing fastest."""
    count = math.prod(map(len, vary.values()))
    if not vary or not 0 < count <= limits.SWEEP_RUNS:
        raise InputError(
            f"A sweep needs 1 to {limits.SWEEP_RUNS:,} runs. "
            "Give each key values, as in --vary KEY=A,B,C."
        )
    found = []
    for values in itertools.product(*vary.values()):
        changes = dict(zip(vary, values, strict=True))
        found.append(Variant(changes, document.changed(changes)))
    return found


def sweep(
    runs: list[Variant],
    library: Library,
    options: Options,
    folder: Path | None,
    workers: int | None,
    scheduler: str | None,
) -> tuple[Findings, Provenance]:
    """Solve the runs that the journal lacks. Inputs are read here, and workers are sent arrays."""
    journal, release = _Journal(folder), version("pypsa-nm100")
    done_before = set(journal.rows)
    # For each run so far, the key of its row, and where its data came from if it could be read.
    keys: list[str] = []
    origins: list[Provenance | None] = []
    pending: dict[Future[Any], str] = {}

    def record_finished(most_left: int) -> None:
        """Record what is done, and wait until no more than so many runs are pending."""
        while len(pending) > most_left or any(future.done() for future in pending):
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                crash = future.exception()
                journal.add(pending.pop(future), failure_row(crash) if crash else future.result())
                progress.info("Finished %d of %d runs", len(keys) - len(pending), len(runs))

    with started_workers(len(runs), workers, scheduler, options.threads) as started:
        executor, most_in_flight, most_threads = started
        options = replace(options, threads=most_threads)
        for run in runs:
            try:
                subject, origin = _assembled(run.document, library)
            except InputError as error:
                key, last_error = f"unread {len(keys)}", error
                keys.append(key)
                origins.append(None)
                journal.rows[key] = failure_row(error)
                continue
            key = _fingerprint(origin, options, release)
            keys.append(key)
            origins.append(origin)
            if key not in journal.rows and key not in pending.values():
                pending[executor.submit(run_row, subject, options)] = key
            record_finished(most_left=most_in_flight - 1)
        record_finished(most_left=0)

    readable = [each for each in origins if each]
    if not readable:
        raise last_error
    table = _table(runs, [journal.rows[key] for key in keys], origins)
    summary = {
        "runs": len(runs),
        "resumed": len(done_before & set(keys)),
        "varied": list(runs[0].labels),
        "failed": int(table.objective.isna().sum()),
    }
    all_warnings = dict.fromkeys(warning for each in readable for warning in each.warnings)
    return Findings(table, summary), replace(readable[0], warnings=list(all_warnings))


def _assembled(document: Document, library: Library) -> tuple[System | Pathway, Provenance]:
    """Read what a run is to size. The copies leave behind the arrays that a system has cached."""
    if has_pathway(document):
        found = assemble_pathway(document, library)
        systems = [replace(system) for system in found.pathway.systems]
        return found.pathway.with_systems(systems), found.provenance
    problem = assemble(document, library)
    return replace(problem.system), problem.provenance


def _fingerprint(origin: Provenance, options: Options, release: str) -> str:
    described = [origin.scenario, origin.input_checksums, repr(options), release]
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


def _table(
    runs: list[Variant], results: list[dict[str, Any]], origins: list[Provenance | None]
) -> pd.DataFrame:
    rows = []
    for run, result, origin in zip(runs, results, origins, strict=True):
        labels = {
            name: json.dumps(value) if isinstance(value, dict | list) else value
            for name, value in run.labels.items()
        }
        rows.append({**labels, **result, "dataset": origin.dataset if origin else None})
    table = pd.DataFrame(rows).astype({"objective": float})
    last = ["dataset", "reason"]
    return table.reindex(columns=[name for name in table if name not in last] + last)
