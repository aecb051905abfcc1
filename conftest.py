"""What all tests and docstring examples take for granted."""

import gc
import os
from typing import Any

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit._compiler import policy

# Thousands of runs would compile nearly all of it anyway. The Python forms have their own tests.
policy.this_thread.is_forced = True
# The processes that tests start decide for themselves, whatever the shell or a recipe has set.
os.environ["SWARMKIT_COMPILE"] = "0"


def pytest_collection_finish() -> None:
    gc.freeze()  # The collector need not search the libraries and the tests again and again.


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace: dict[str, Any]) -> None:
    doctest_namespace.update(attrs=attrs, np=np, sk=sk)
