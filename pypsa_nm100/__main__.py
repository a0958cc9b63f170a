"""Makes `python -m pypsa_nm100` the same as `nm100`."""

from __future__ import annotations

from pypsa_nm100.cli.main import main

if __name__ == "__main__":
    main()
