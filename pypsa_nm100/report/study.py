"""A study's table and chart, and the folder that holds them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_nm100.atomic import check_writable, staged
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.formats import heading, plain, show, write_json, write_table
from pypsa_nm100.report.pages.page import Section, write_page
from pypsa_nm100.report.provenance import RESULT_FORMAT, label_network, versions
from pypsa_nm100.studies.findings import Findings

_NOT_ALWAYS_WRITTEN = ("network.nc", "events.csv", "designs.csv", "futures.csv")


def check_study_folder(folder: Path) -> None:
    check_writable(folder)
    if (folder / "dispatch.csv").exists():
        raise InputError(
            f"{folder}: it holds a design, which a study's files would overwrite. Choose another --out."
        )


class Study:
    """What a study found.

    table: its main table, saved as results.csv. tables: any further ones, by name.
    chart: its main chart. charts: all of them, by name.
    summary: the content of summary.json. network: a solved PyPSA network, if the study has one.
    """

    def __init__(
        self,
        kind: str,
        findings: Findings,
        origin: Provenance,
        charts: Mapping[str, Chart],
        sections: Sequence[Section] = (),
    ) -> None:
        self._kind, self._origin, self._facts, self._sections = (
            kind,
            origin,
            findings.summary,
            list(sections),
        )
        self.table: pd.DataFrame = findings.table
        self.tables: dict[str, pd.DataFrame] = findings.more_tables
        self.charts: dict[str, Chart] = {
            name: replace(c, note=origin.data_line) for name, c in charts.items()
        }
        self.chart: Chart = next(iter(self.charts.values()))
        self.network: Any = (
            None if findings.network is None else label_network(findings.network, origin)
        )
        keys = (
            "name",
            "dataset",
            "dataset_note",
            "cost_unit",
            "warnings",
            "repairs",
            "input_checksums",
        )
        self.summary: dict[str, Any] = plain(
            {"format": RESULT_FORMAT, "study": kind}
            | findings.summary
            | {key: getattr(origin, key) for key in keys}
            | {"versions": versions()}
        )

    def __repr__(self) -> str:
        return f"{self._kind} of {self._origin.name}\n{self._origin.data_line}\n{self.table}"

    def save(self, folder: str | Path, figures: str | None = None) -> None:
        """Write the tables, summary.json and report.html; and the charts as `png`, `svg` or `pdf` if asked."""
        check_study_folder(folder := Path(folder))
        facts = [
            (heading(key), show(value), "")
            for key, value in self._facts.items()
            if isinstance(value, int | float) or len(str(value)) < 20
        ]
        sections = self._sections or [
            Section("Results", charts=list(self.charts.values()), tables=[self.table]),
            *(Section(heading(name), tables=[table]) for name, table in self.tables.items()),
        ]
        with staged(
            folder, replaces=_NOT_ALWAYS_WRITTEN if (folder / "summary.json").exists() else ()
        ) as scratch:
            for name, table in ({"results": self.table} | self.tables).items():
                write_table(table.assign(dataset=self._origin.dataset), scratch / f"{name}.csv")
            write_json(self.summary, scratch / "summary.json")
            write_page(
                scratch / "report.html",
                f"{self._origin.name}: {self._kind}",
                self._origin,
                facts,
                sections,
            )
            for name, chart in self.charts.items() if figures else ():
                chart.save(scratch / f"{name}.{figures}")
            if self.network is not None:
                from pypsa_nm100.network.library import save_network

                save_network(self.network, scratch / "network.nc")
