import importlib.util
import os
import shutil
import sys
import tempfile

import pytest

# Without Blender only the core tests can run, and that they do is part of what is tested.
collect_ignore = [] if importlib.util.find_spec("bpy") else ["addon", "package"]

EXIT_STATUS = pytest.StashKey[int]()
BYTECODE = pytest.StashKey[str]()


def pytest_configure(config):
    # The test processes are the parallelism; numpy's own threads would only fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Without cached bytecode each start of Blender takes seconds. If Python is told to write none
    # beside the sources, keep it in a folder that goes with the run.
    if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
        folder = config.stash[BYTECODE] = tempfile.mkdtemp(prefix="respin-bytecode-")
        sys.pycache_prefix = os.environ["PYTHONPYCACHEPREFIX"] = folder
        sys.dont_write_bytecode = False


def pytest_sessionfinish(session, exitstatus):
    session.config.stash[EXIT_STATUS] = int(exitstatus)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    if BYTECODE in config.stash:
        sys.dont_write_bytecode = True
        shutil.rmtree(config.stash[BYTECODE], ignore_errors=True)
    # Blender 4 can crash while Python shuts down, which would replace the tests' own verdict.
    if "bpy" in sys.modules and EXIT_STATUS in config.stash:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(config.stash[EXIT_STATUS])
