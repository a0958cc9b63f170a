"""Files at a pinned commit of a repository on GitHub, each with a checksum."""

from __future__ import annotations

from functools import partial

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.datasets import pinned_files
from pypsa_nm100.inputs.services.download import Download, Services, get, progress

_URL = "https://raw.githubusercontent.com"
_NOTICE_HEADING = b"## DATA USE DISCLAIMER"


def public_set(folder: str = "") -> list[Download]:
    """List the pinned files, or those of one folder. RTS-GMLC's notice comes before its data."""
    rows = pinned_files(folder)
    grid_rows = [row for row in rows if row["file"].startswith("rts_gmlc/")]
    downloads = [_pinned(row) for row in rows if row not in grid_rows]
    if grid_rows:
        fetch_notice = partial(_rts_notice, _address(grid_rows[0], "README.md"))
        downloads.append(Download("rts_gmlc/NOTICE.md", fetch_notice, is_data=False))
    return downloads + [_pinned(row) for row in grid_rows]


def _address(row: dict[str, str], path: str) -> str:
    return f"{row['repository']}/{row['commit']}/{path}"


def _pinned(row: dict[str, str]) -> Download:
    return Download(row["file"], partial(_fetch, _address(row, row["path"])), row["sha256"])


def _fetch(address: str, services: Services) -> bytes:
    return get(services, f"{services.url('github', _URL)}/{address}", {})


def _rts_notice(readme_address: str, services: Services) -> bytes:
    """Get the notice, which is the end of the repository's README."""
    try:
        readme = _fetch(readme_address, services)
    except InputError:
        progress.warning(
            "This mirror lacks RTS-GMLC's notice. Add it to NOTICE.md before you pass the data on."
        )
        return (
            "RTS-GMLC is by DOE/NREL/ALLIANCE. Its notice must go with every copy: "
            f"{_URL}/{readme_address}"
        ).encode()
    if _NOTICE_HEADING not in readme:
        return readme
    return readme[readme.index(_NOTICE_HEADING) :]
