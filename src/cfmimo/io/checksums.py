"""Checksums of the files that get delivered, since a CSV file that is cut short looks sound."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from cfmimo.errors import InputError
from cfmimo.io.atomic import replacing

CHECKSUMS = ".sha256"  # the suffix of their file, which `sha256sum --check` reads too


def _line(name: str, content: Path) -> bytes:
    return f"{hashlib.sha256(content.read_bytes()).hexdigest()}  {name}".encode()


def write_checksums(path: Path, contents: Mapping[Path, Path]) -> None:
    """`contents` says where the bytes of each file are now."""
    lines = [_line(file.name, content) + b"\n" for file, content in contents.items()]
    with replacing(path) as scratch:
        scratch.write_bytes(b"".join(lines))


def check(file: Path) -> None:
    """Refuse a file that differs from its checksum, which lies beside it."""
    if _line(file.name, file) not in file.with_suffix(CHECKSUMS).read_bytes().splitlines():
        raise InputError(
            f"{file}: damaged, since it is not what its job wrote. Delete it and run again."
        )
