"""Runs code in a process that has not imported the package.

Starting numba takes far longer than most such code. So on Linux it starts once, in a server that forks for each run.
"""

import atexit
import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from support import ROOT

SERVER = """
import json, os, sys, traceback, warnings
import numba
numba.njit(lambda x: x + 1)(1.0)

def run(code, folder, environment, outputs):
    for number, name in enumerate(outputs, 1):
        os.dup2(os.open(name, os.O_WRONLY), number)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    numba.config.reload_config()
    sys.path_importer_cache.clear()
    sys.dont_write_bytecode = "PYTHONDONTWRITEBYTECODE" in environment
    warnings.simplefilter("error")
    try:
        exec(code, {"__name__": "__main__"})
    except BaseException:
        traceback.print_exc()
        return 1
    return 0

for request in sys.stdin:
    if not (child := os.fork()):
        os._exit(run(*json.loads(request)))
    print(os.waitpid(child, 0)[1])
"""


def _environment(settings):
    return os.environ | {"PYTHONPATH": str(ROOT)} | settings


@cache
def _server():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    server = subprocess.Popen([sys.executable, "-uc", SERVER], env=_environment({}), encoding="utf-8", **pipes)
    atexit.register(server.communicate)
    return server


def started(code, *flags, folder=ROOT, **settings):
    """What the code prints, on stdout and on stderr. Use this for settings that act as a process starts."""
    command = [sys.executable, *flags, "-W", "error", "-c", code]
    done = subprocess.run(command, cwd=folder, env=_environment(settings), capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip(), done.stderr


def forked(code, folder=ROOT, **settings):
    """Likewise, with numba already running."""
    if sys.platform != "linux":
        return started(code, folder=folder, **settings)
    with tempfile.NamedTemporaryFile() as out, tempfile.NamedTemporaryFile() as err:
        request = code, str(folder), _environment(settings), (out.name, err.name)
        print(json.dumps(request), file=_server().stdin, flush=True)
        status = _server().stdout.readline()
        printed, complaints = (Path(file.name).read_text(encoding="utf-8") for file in (out, err))
    assert status == "0\n", printed + complaints
    return printed.strip(), complaints
