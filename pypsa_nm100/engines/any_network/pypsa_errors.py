"""PyPSA's errors as nm100's too, so that a program written for either one catches them.

Each keeps the name and the message that it has in PyPSA.
"""

from __future__ import annotations

import builtins
from collections.abc import Iterator
from contextlib import contextmanager

from pypsa_nm100.errors import InputError
from pypsa_nm100.network import library


class ConsistencyError(InputError, library.ConsistencyError):  # type: ignore[misc]
    """The network contradicts itself."""


class ValueError(InputError, builtins.ValueError):
    """No model can be built of the network."""


class KeyError(InputError, builtins.KeyError):
    """The network, or an argument, names something that is not there."""


class NotImplementedError(InputError, builtins.NotImplementedError):
    """PyPSA cannot model this combination of features."""


class AssertionError(InputError, builtins.AssertionError):
    """The solver is not installed, or cannot take the model."""


@contextmanager
def as_input_errors() -> Iterator[None]:
    """Raise what PyPSA raises within this again, as the class here that has its name."""
    try:
        yield
    except library.ConsistencyError as error:
        raise ConsistencyError(*error.args) from error
    except builtins.ValueError as error:
        raise ValueError(*error.args) from error
    except builtins.KeyError as error:
        raise KeyError(*error.args) from error
    except builtins.NotImplementedError as error:
        raise NotImplementedError(*error.args) from error
