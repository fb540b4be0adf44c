"""A checkpoint must come back as it was saved, or be refused."""

import json
from collections import deque
from datetime import date
from decimal import Decimal
from math import inf, nan

import numpy as np
import pytest

from runtime.results.recording.json_text import json_text


@pytest.mark.parametrize(
    "value",
    [
        [nan, inf, -inf, -0.0, 5e-324, 0.1 + 0.2, 1e22, 2**200, True, None],
        (np.float64(0.1), np.float64(nan), {1: "é\0"}),
        {None: 0, inf: 1, nan: 2, 0.5: 3, True: 4},
        {"\udc80": "\udc80"},
    ],
)
def test_it_reads_back_as_the_standard_librarys_does(value):
    state = {"plant": [{"held": value}]}
    assert ascii(json.loads(json_text(state))) == ascii(json.loads(json.dumps(state)))


@pytest.mark.parametrize(
    "value", [{1, 2}, b"a", 1j, Decimal(1), date.min, deque([1.0]), {(1, 2): 0}, np.zeros(2)]
)
def test_what_json_cannot_hold_is_not_turned_into_something_else(value):
    with pytest.raises(TypeError):
        json_text({"plant": [0.0, {"held": value}]})
