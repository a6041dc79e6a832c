"""Runs the job whose settings are on standard input. The one argument is its log."""

import os
import sys
import time
from contextlib import suppress

# In a checkout, run the code beside this workflow, whichever cfmimo is installed.
source = os.path.realpath(f"{os.path.dirname(__file__)}/../../src")  # noqa: PTH120 (a slow import)
if os.access(source, os.F_OK):
    sys.path.insert(0, source)

from cfmimo.pipeline.jobs.warm import hand_over  # noqa: E402

if __name__ == "__main__":  # a worker that a user's function spawns imports this file again
    try:
        if sys.argv[1] == "--serve":
            from cfmimo.pipeline.jobs.warm_server import serve

            status = serve(int(sys.argv[2]))
        elif (status := hand_over(sys.argv[1:])) is None:
            from cfmimo.pipeline.jobs.main import main

            status = main(sys.argv[1])
    except KeyboardInterrupt:  # Snakemake reports it, once for all jobs
        status = 130
        with suppress(KeyboardInterrupt):
            time.sleep(0.5)  # or Snakemake may see this job fail before it sees the interrupt
    # All files are closed, and tearing down the libraries would take another 0.2 s.
    os._exit(status)
