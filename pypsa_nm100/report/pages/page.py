"""One self-contained HTML page of charts and tables."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.for_plotly import spec_of
from pypsa_nm100.report.formats import heading, show

_MOST_ROWS = 2_000
_MOST_WARNINGS = 10  # at the top of the page; the last are about the design itself


@dataclass(frozen=True)
class Section:
    """`narrow` sets charts side by side where there is room. `folded` texts and tables open on a click."""

    title: str
    texts: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[pd.DataFrame] = field(default_factory=list)
    narrow: bool = False
    folded: dict[str, str] = field(default_factory=dict)
    folded_tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def write_page(
    path: Path,
    title: str,
    origin: Provenance,
    facts: list[tuple[str, str, str]],
    sections: list[Section],
    lead: Sequence[str] = (),
) -> None:
    """`facts` are the headline figures: label, value and remark. `lead` are the sentences above them."""
    sections = [
        s
        for s in sections
        if s.charts or s.folded or s.folded_tables or any(len(table) for table in s.tables)
    ]
    specs = json.dumps(
        [spec_of(chart) for section in sections for chart in section.charts], separators=(",", ":")
    )
    library = (resources.files("plotly") / "package_data" / "plotly.min.js").read_text(
        encoding="utf-8"
    )
    environment = Environment(
        loader=PackageLoader("pypsa_nm100.report.pages", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"show": show, "heading": heading}
    page = environment.get_template("page.html.j2").render(
        title=title,
        origin=origin,
        facts=facts,
        lead=lead,
        sections=sections,
        most_rows=_MOST_ROWS,
        most_warnings=_MOST_WARNINGS,
        specs=Markup(specs.replace("<", "\\u003c")),  # so that no text can close the script element
        library=Markup(library),
    )
    path.write_text(page, encoding="utf-8")
