"""A study's tables and charts, and the folder that holds them."""

from __future__ import annotations

import json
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
from pypsa_nm100.report.pages.page import Fact, Section, write_page
from pypsa_nm100.report.provenance import RESULT_FORMAT, label_network, versions
from pypsa_nm100.studies.findings import Findings

# The tables that a study may have if its summary, being older, does not list them.
_UNLISTED_TABLES = ("events", "designs", "futures")
_FIGURE_ENDINGS = ("png", "svg", "pdf")
# A longer fact does not fit its tile at the top of the report.
_MOST_FACT_LETTERS = 19


def check_study_folder(folder: Path) -> None:
    """Raise an `InputError` if a folder cannot be written, or holds a design."""
    check_writable(folder)
    if (folder / "dispatch.csv").exists():
        raise InputError(
            f"{folder}: it holds a design, which a study's files would overwrite. "
            "Choose another --out."
        )


def _files_of_earlier_study(folder: Path) -> tuple[str, ...]:
    """Name the files that a study in this folder may have, and that the next may not overwrite."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        files = [f"{name}.csv" for name in summary.get("table_names", _UNLISTED_TABLES)]
        for name in summary.get("chart_names", ()):
            files += [f"{name}.{ending}" for ending in _FIGURE_ENDINGS]
    except (OSError, ValueError, AttributeError, TypeError, RecursionError):
        return ()
    # An edited summary must not reach outside its folder.
    return ("network.nc", *(name for name in files if Path(name).name == name))


def _fits_a_tile(value: object) -> bool:
    return isinstance(value, int | float) or len(str(value)) <= _MOST_FACT_LETTERS


class Study:
    """What a study, such as `sweep` or `stress`, found.

    Parameters
    ----------
    kind, findings, origin, charts, sections, facts, lead
        The study's function supplies them.

    Attributes
    ----------
    table : pandas.DataFrame
        Its main table, which is saved as results.csv.
    tables : dict of pandas.DataFrame
        Any further ones, by name.
    chart : Chart
        Its main chart.
    charts : dict of Chart
        All of them, by name.
    summary : dict
        The content of summary.json.
    network : pypsa.Network or None
        A solved network, if the study has one.
    """

    def __init__(
        self,
        kind: str,
        findings: Findings,
        origin: Provenance,
        charts: Mapping[str, Chart],
        sections: Sequence[Section] = (),
        facts: Sequence[Fact] = (),
        lead: Sequence[str] = (),
    ) -> None:
        self._kind = kind
        self._origin = origin
        self._lead = list(lead)
        self._facts = list(facts) or [
            Fact(heading(key), show(value))
            for key, value in findings.summary.items()
            if _fits_a_tile(value)
        ]
        self._sections = list(sections)
        self.table: pd.DataFrame = findings.table
        self.tables: dict[str, pd.DataFrame] = findings.more_tables
        self.charts = {name: replace(each, note=origin.data_line) for name, each in charts.items()}
        self.chart: Chart = next(iter(self.charts.values()))  # the first is the main one
        self.network: Any = None
        if findings.network is not None:
            self.network = label_network(findings.network, origin)
        summary = {
            "format": RESULT_FORMAT,
            "study": kind,
            **findings.summary,
            "table_names": list(self.tables),
            "chart_names": list(self.charts),
            "name": origin.name,
            "dataset": origin.dataset,
            "dataset_note": origin.dataset_note,
            "cost_unit": origin.cost_unit,
            "warnings": origin.warnings,
            "repairs": origin.repairs,
            "input_checksums": origin.input_checksums,
            "versions": versions(),
        }
        self.summary: dict[str, Any] = plain(summary)

    def __repr__(self) -> str:
        return f"{self._kind} of {self._origin.name}\n{self._origin.data_line}\n{self.table}"

    def save(self, folder: str | Path, figures: str | None = None) -> None:
        """Write the tables, summary.json, report.html and any network.

        Parameters
        ----------
        folder : str or pathlib.Path
            It is made if need be. An earlier study in it is replaced.
        figures : {"png", "svg", "pdf"}, optional
            Also save each chart as such a file.

        Raises
        ------
        InputError
            If the folder cannot be written, or holds a design.
        """
        folder = Path(folder)
        check_study_folder(folder)
        with staged(folder, replaces=_files_of_earlier_study(folder)) as scratch:
            for name, table in ({"results": self.table} | self.tables).items():
                write_table(table.assign(dataset=self._origin.dataset), scratch / f"{name}.csv")
            write_json(self.summary, scratch / "summary.json")
            self._write_report(scratch / "report.html")
            if figures:
                for name, chart in self.charts.items():
                    chart.save(scratch / f"{name}.{figures}")
            if self.network is not None:
                from pypsa_nm100.network.library import save_network

                save_network(self.network, scratch / "network.nc")

    def _write_report(self, path: Path) -> None:
        sections = self._sections or [
            Section("Results", charts=list(self.charts.values()), tables=[self.table]),
            *(Section(heading(name), tables=[table]) for name, table in self.tables.items()),
        ]
        title = f"{self._origin.name}: {self._kind}"
        write_page(path, title, self._origin, self._facts, sections, self._lead)
