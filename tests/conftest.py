import importlib.util
import os
import sys

import pytest

# Without Blender only the core tests can run, and that they do is part of what is tested.
collect_ignore = [] if importlib.util.find_spec("bpy") else ["addon", "package"]

EXIT_STATUS = pytest.StashKey[int]()


def pytest_sessionfinish(session, exitstatus):
    session.config.stash[EXIT_STATUS] = int(exitstatus)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    """Blender 4 can crash while Python shuts down, which would replace the tests' own verdict."""
    if "bpy" in sys.modules and EXIT_STATUS in config.stash:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(config.stash[EXIT_STATUS])
