"""The disk cache of compiled kernels. If an entry is missing or damaged, it is compiled again.

numba renews a kernel only when the kernel's own file changes, though its machine code includes the
kernels that it calls. This cache renews every kernel when any file of the package changes.
"""

import contextlib
import hashlib
import pickle
from typing import Any

from numba.core import caching, serialize
from numba.core.runtime import rtsys

from swarmkit._version import SOURCE_DIGEST


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(SOURCE_DIGEST.encode() + content).digest()


class _Files(caching.IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's files: an index, and entries that each carry a checksum and their own key.

    The index alone is not trusted. It is written first, so after a failed or simultaneous write it
    may point to an older entry.
    """

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps((key, data))
        try:
            self._load_index()
        except Exception:
            self.flush()
        super().save(key, (_checksum(content), content))

    def load(self, key: Any) -> Any:
        checksum, content = super().load(key) or (None, b"")
        if checksum != _checksum(content):
            return None
        stored_key, data = pickle.loads(content)
        return data if stored_key == key else None


#: If numba no longer has this, importing the module fails, and the cache is done without.
_LOADER = caching.FunctionCache._load_overload


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """Takes the place of the cache that ``cache=True`` gives a numba function."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, SOURCE_DIGEST)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            # numba would first import all that it can compile, which takes longer than the loading.
            rtsys.initialize(context)
            return _LOADER(self, signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)
