"""A checkpoint's file: a zip archive of a JSON header and arrays."""

import contextlib
import glob
import io
import json
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from swarmkit._version import __version__

FORMAT = "swarmkit checkpoint"
VERSION = 3


def checked_path(path: Any) -> Path:
    """The user's path, made absolute in case the objective changes directory."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"checkpoint must be a path; received {path!r}.")
    file = Path(path).expanduser().resolve()
    if not file.parent.is_dir():
        raise FileNotFoundError(f"The checkpoint's folder {file.parent} does not exist.")
    if file.is_dir():
        raise IsADirectoryError(f"checkpoint must name a file; {file} is a folder.")
    return file


@contextlib.contextmanager
def making_sense_of(path: Path) -> Iterator[None]:
    """Report any error in the block as damage to the file."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # A damaged archive fails in many ways.
        raise ValueError(
            f"{path} is damaged or is not a swarmkit checkpoint ({error!r}). It was left as it is: "
            "choose another path."
        ) from error


def read(path: Path) -> tuple[dict[str, Any], list[Any]]:
    """The header and the arrays. An OSError, such as a lack of permission, is no damage."""
    with path.open("rb") as file, making_sense_of(path), zipfile.ZipFile(file) as archive:
        header: dict[str, Any] = json.loads(archive.read("header.json"))
        if header["format"] != FORMAT or not isinstance(header["version"], int):
            raise ValueError("it has another format")
        if header["version"] <= VERSION:
            if (broken := archive.testzip()) is not None:
                raise ValueError(f"{broken} fails its checksum")
            members = (archive.read(f"{index}.npy") for index in range(header["arrays"]))
            return header, [np.load(io.BytesIO(member), allow_pickle=False) for member in members]
    raise ValueError(
        f"{path} has checkpoint format {header['version']}, but this swarmkit reads up to "
        f"{VERSION}. It was left as it is: upgrade swarmkit."
    )


def write(path: Path, header: dict[str, Any], arrays: list[Any]) -> None:
    """Replace the file in one step, so that a kill leaves the old one or the new one."""
    opening = {"format": FORMAT, "version": VERSION, "swarmkit": __version__, "arrays": len(arrays)}
    temporary = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        with temporary.open("wb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                archive.writestr("header.json", json.dumps(opening | header))
                for index, array in enumerate(arrays):
                    with archive.open(f"{index}.npy", "w", force_zip64=True) as member:
                        np.lib.format.write_array(member, array, allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except ValueError as error:  # zipfile's complaint about a member that an error left open.
        raise (error.__context__ or error) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def remove_leftovers(path: Path) -> None:
    """Remove the temporary files of writes that were killed."""
    for leftover in path.parent.glob(f"{glob.escape(path.name)}.*.partial"):
        if leftover.name[len(path.name) + 1 : -len(".partial")].isdigit():
            with contextlib.suppress(OSError):
                leftover.unlink()
