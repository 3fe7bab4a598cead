"""The loop inside a worker process: a task per line of input, an answer per file."""

import json
import os
import signal
import sys
import traceback
from pathlib import Path
from typing import NoReturn

import bpy

from ..command import demo
from ..files import staging
from ..files.blendfile import BadFileError
from . import filejob, playback
from .results import Result, empty, failure
from .tasks import Task


def answer(task: Task) -> Result:
    try:
        if task.command == "demo":
            demo.build(Path(task.path))
            return empty()
        others = {"links": filejob.list_links, "prove": playback.prove}
        return others.get(task.command, filejob.run)(task)
    except filejob.UnfitOptionsError as error:
        result = failure(str(error))
        result["unfit_options"] = True
        return result
    except BadFileError as error:
        return failure(str(error))
    except Exception as error:  # one file's surprise must not end the batch
        traceback.print_exc()
        return failure(f"unexpected {type(error).__name__}: {' '.join(str(error).split())}")


def serve(mailbox: Path) -> NoReturn:
    """Answers go through a file because Blender prints to standard output as it pleases."""

    def post(result: Result) -> None:
        sys.stdout.flush()  # for --verbose: a worker that is not needed any more is killed
        draft = mailbox.with_suffix(".draft")
        draft.write_text(json.dumps(result))
        draft.replace(mailbox)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the coordinator decides when to stop
    result = empty()
    try:
        assert bpy.context.preferences
        settings = bpy.context.preferences.filepaths
        settings.use_scripts_auto_execute = False
        settings.save_version, settings.file_preview_type = 0, "NONE"
        post(result)
        for line in sys.stdin:
            result = answer(Task(**json.loads(line)))
            post(result)
    finally:
        if "staged" in result:  # still there only if the coordinator died
            staging.discard(Path(result["staged"]))
        sys.stdout.flush()
        os._exit(0)  # Blender 4 can crash or hang on a normal exit
