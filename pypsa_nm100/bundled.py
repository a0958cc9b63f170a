"""The folders that ship with the package."""

from __future__ import annotations

from pathlib import Path


def bundled(name: str) -> Path:
    """Find `scenarios` or `data`: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "_bundled" / name
    return installed if installed.is_dir() else package.parent / name
