"""What we use of loky, the process pool inside joblib, whose public names omit it.

Every worker imports this module, so it imports nothing heavier than loky itself.
"""

import re
import sys

from joblib.externals.loky import BrokenProcessPool as BrokenProcessPool
from joblib.externals.loky import ProcessPoolExecutor as ProcessPoolExecutor
from joblib.externals.loky import process_executor


def allow_memory_growth() -> None:
    """Call in a worker. Otherwise loky takes 300 MB of growth for a leak, and replaces the process."""
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize


def with_exit_code(error: BaseException) -> str:
    """How the worker of a broken pool ended, such as " with SIGKILL(-9)". loky says so only in its message."""
    found = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
    return f" with {found[1]}" if found else ""
