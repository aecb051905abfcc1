"""The progress bar of runs and studies."""

from typing import Any


def text_bar(**settings: Any) -> Any:
    """A bar of tqdm's on standard error. It is plain text, which any notebook shows."""
    from tqdm import tqdm

    # With no monitor, it starts no thread to watch itself.
    return type("Bar", (tqdm,), {"monitor_interval": 0})(**settings)
