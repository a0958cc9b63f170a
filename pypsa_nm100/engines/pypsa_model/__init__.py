"""The whole PyPSA model through linopy, with binaries on demand."""
