"""Runs a command for each argument, and first has it killed at random points. Prints what happened, as JSON."""

import gc
import json
import os
import random
import shutil
import signal
import sys
from contextlib import redirect_stdout

import hydrotune as ht
from hydrotune.cli import main

#: What Python announces just before a file or folder changes.
CHANGES = {"open", "os.mkdir", "os.rename", "os.remove", "os.rmdir"}


def status_of(arguments, *, killed_after):
    """None if it was killed, which is just before it changes the model's folder once more."""
    child = os.fork()
    if child:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        return None if status == -signal.SIGKILL else status
    changes = []

    def count(event, details):
        only_reads = event == "open" and not details[2] & (os.O_WRONLY | os.O_RDWR)
        if event in CHANGES and not only_reads and "model" in str(details[0]):
            if len(changes) == killed_after:
                os.kill(os.getpid(), signal.SIGKILL)
            changes.append(event)

    sys.addaudithook(count)
    os._exit(main(arguments))


def run(commands):
    rng, statuses, kills = random.Random(0), [], {"before": 0, "after": 0}
    main(commands[0].replace("model", shutil.copytree("model", "copy")).split())  # each child then has the imports
    gc.freeze()  # or each child's collector copies all of this process's memory
    for command in commands:
        before = ht.load_model("model").history.checksum()
        status = status_of(command.split(), killed_after=rng.randrange(16))
        if status is None:
            kills["before" if ht.load_model("model").history.checksum() == before else "after"] += 1
            status = main(command.split())
        statuses.append(status)
    return {"statuses": statuses, "kills": kills}


if __name__ == "__main__":
    with redirect_stdout(sys.stderr):
        happened = run(sys.argv[1:])
    print(json.dumps(happened))
