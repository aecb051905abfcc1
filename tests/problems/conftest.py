from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def official():
    """Load the values that a suite's official code gives; see official/README.md."""

    def load(suite):
        with np.load(Path(__file__).parent / "official" / f"{suite}.npz") as archive:
            return dict(archive)

    return load
