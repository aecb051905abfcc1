"""The release's number, and a digest that tells any two states of the source apart."""

import hashlib
from pathlib import Path

__version__ = "0.3.0"


def _digest_source() -> str:
    package = Path(__file__).parent
    digest = hashlib.sha256(__version__.encode())
    for file in sorted(package.rglob("*.py")):
        if file.is_file():  # Some editors leave dangling links beside a file that they have open.
            digest.update(file.relative_to(package).as_posix().encode() + b"\0" + file.read_bytes())
    return digest.hexdigest()


#: Taken on import, so it stands for the code in memory even if the package is upgraded meanwhile.
SOURCE_DIGEST = _digest_source()
