import sys

from support import command


def test_a_job_limits_its_threads_before_numpy_is_imported():
    """NumPy's libraries read the limits only once, and several threads round differently."""
    script = "import sys, cfmimo.pipeline.jobs.warm_server; print('numpy' in sys.modules)"
    assert command(sys.executable, "-c", script).stdout.strip() == "False"
