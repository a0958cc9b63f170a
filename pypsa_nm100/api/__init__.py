"""The public functions. Import them from `pypsa_nm100`."""
