"""Where cfmimo remembers what it has learnt of users' large files."""

import os
from pathlib import Path


def user_cache(topic: str) -> Path:
    """In the home folder, which the nodes of a cluster share."""
    root = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(root), "cfmimo", topic)  # noqa: PTH111 (Path raises where there is no home)
