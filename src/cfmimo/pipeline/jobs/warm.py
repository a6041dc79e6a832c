"""Starting local jobs as copies of one process that has imported the libraries.

Importing NumPy, netCDF4 and Numba takes longer than most jobs compute. So a local run keeps one
warm process. A job's command hands its streams over to it, and a fork of it does the work. Where
there is no such process, as on a cluster, the command does the work itself.
"""

import os
import socket
import sys
from contextlib import suppress

# Of the warm process's socket, which lies in a folder that only this user can enter.
PATH_VARIABLE = "CFMIMO_WARM_SOCKET"


def hand_over(arguments: list[str]) -> int | None:
    """The exit status of the job, or None if no warm process took it."""
    if not (path := os.environ.get(PATH_VARIABLE)):
        return None
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(path)
            socket.send_fds(connection, [os.fsencode(arguments[0])], [0, 1, 2])
            if not connection.recv(1):
                return None
        except OSError:
            return None
        if status := connection.recv(1):
            return status[0]
    message = f"error: the job of {arguments[0]} was killed, perhaps for lack of memory."
    print(message, file=sys.stderr)
    with suppress(OSError), open(arguments[0], "a", encoding="utf-8") as log:  # noqa: PTH123 (slow)
        print(message, file=log)
    return 1
