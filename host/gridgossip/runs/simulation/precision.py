"""Run the firmware's arithmetic as a board does, with every operation rounded to float32."""

from collections.abc import Iterator
from contextlib import contextmanager
from unittest import mock

import numpy as np

from gridgossip_agent.protocol import numbers


@contextmanager
def every_operation_in_float32() -> Iterator[None]:
    """CPython's `array('f')` rounds only on store. NumPy's float32 scalars round every result.

    Every number in a round comes out of a vector, so swapping the vector type is enough.
    """
    with mock.patch.object(
        numbers, "array", lambda _, data: np.frombuffer(data, np.float32).copy()
    ):
        yield
