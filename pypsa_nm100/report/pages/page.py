"""One self-contained HTML page of charts and tables."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.for_plotly import spec_of
from pypsa_nm100.report.formats import heading, show

# A browser is slow to lay out and sort a longer table.
_MOST_ROWS = 2_000
# The top of the page shows the last few, since those are about the design itself.
_MOST_WARNINGS = 10


class Fact(NamedTuple):
    """A headline figure, on a tile at the top of the page."""

    label: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Section:
    """A heading, and what stands under it.

    With `narrow`, charts stand side by side where there is room. The `folded` texts and the
    `folded_tables` open on a click on their names.
    """

    title: str
    texts: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[pd.DataFrame] = field(default_factory=list)
    narrow: bool = False
    folded: dict[str, str] = field(default_factory=dict)
    folded_tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def has_content(self) -> bool:
        """Whether it has more than its title and `texts`, which only introduce the rest."""
        has_rows = any(len(table) for table in self.tables)
        return bool(has_rows or self.charts or self.folded or self.folded_tables)


class Page(NamedTuple):
    """One view of a file, which a link with this `name` shows."""

    name: str
    lead: Sequence[str]
    facts: list[Fact]
    sections: list[Section]


def write_page(
    path: Path,
    title: str,
    origin: Provenance,
    facts: list[Fact],
    sections: list[Section],
    lead: Sequence[str] = (),
    more_pages: Sequence[Page] = (),
) -> None:
    """Write the page, with the `lead` sentences above the facts. Empty sections are left out."""
    pages = [
        page._replace(sections=[section for section in page.sections if section.has_content])
        for page in (Page("All years", lead, facts, sections), *more_pages)
    ]
    specs = [
        [spec_of(chart) for section in page.sections for chart in section.charts] for page in pages
    ]
    # With no "<" in it, no user's text can close the script element.
    specs_json = json.dumps(specs, separators=(",", ":")).replace("<", "\\u003c")
    plotly_js = resources.files("plotly") / "package_data" / "plotly.min.js"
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
        pages=pages,
        most_rows=_MOST_ROWS,
        most_warnings=_MOST_WARNINGS,
        specs=Markup(specs_json),
        library=Markup(plotly_js.read_text(encoding="utf-8")),
    )
    path.write_text(page, encoding="utf-8")
