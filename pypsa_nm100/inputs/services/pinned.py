"""Files at a pinned address, with a checksum."""

from __future__ import annotations

from functools import partial

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.datasets import pinned_files
from pypsa_nm100.inputs.services.download import Download, Services, get, progress

_URL = "https://raw.githubusercontent.com"


def public_set(folder: str = "") -> list[Download]:
    """The pinned files, or those of one folder. RTS-GMLC's notice comes before its data."""

    def download(row: dict[str, str]) -> Download:
        address = f"{row['repository']}/{row['commit']}/{row['path']}"
        return Download(
            row["file"],
            lambda services: get(services, f"{services.url('github', _URL)}/{address}", {}),
            row["sha256"],
        )

    rows = pinned_files(folder)
    grid = [row for row in rows if row["file"].startswith("rts_gmlc/")]
    notice = [
        Download("rts_gmlc/NOTICE.md", partial(_rts_notice, row), is_data=False) for row in grid[:1]
    ]
    return (
        [download(row) for row in rows if row not in grid]
        + notice
        + [download(row) for row in grid]
    )


def _rts_notice(row: dict[str, str], services: Services) -> bytes:
    """It is the end of the repository's README."""
    address = f"{row['repository']}/{row['commit']}/README.md"
    try:
        readme = get(services, f"{services.url('github', _URL)}/{address}", {})
    except InputError:
        progress.warning(
            "This mirror lacks RTS-GMLC's notice. Add it to NOTICE.md before you pass the data on."
        )
        pointer = f"RTS-GMLC is by DOE/NREL/ALLIANCE. Its notice must go with every copy: {_URL}/{address}"
        return pointer.encode()
    return readme[max(0, readme.find(b"## DATA USE DISCLAIMER")) :]
