"""The ``swarmkit`` command, and the parts with which a script gets the same flags."""

from swarmkit.cli._command import main
from swarmkit.cli._experiment import Protocol, parse, positive, run, short_errors
from swarmkit.cli._suites import compare

__all__ = ["Protocol", "compare", "main", "parse", "positive", "run", "short_errors"]
