"""The script that a worker process runs, under Python or under the Blender program.

It loads the package from where this file lies, which need not be anywhere Python looks.
"""

import importlib
import importlib.util
import sys
from pathlib import Path

if __name__ == "__main__":
    spec = importlib.util.spec_from_file_location(
        "respin", Path(__file__).parents[3] / "__init__.py"
    )
    assert spec and spec.loader
    sys.modules["respin"] = package = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    importlib.import_module("respin.addon.batch.workers.worker").serve(Path(sys.argv[-1]))
