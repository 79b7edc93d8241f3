"""Run a server until standard input closes, then remove its folder.

    python keeper.py FOLDER PROGRAM [ARGUMENT...]

The system closes the pipe however its owner ends, SIGKILL included, so neither the server nor
its passwords outlive the owner. This is a script: it imports only the standard library.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading


def keep(folder: str, command: list[str]) -> int:
    try:
        server = subprocess.Popen(command, stdin=subprocess.DEVNULL)
        signal.signal(signal.SIGTERM, lambda *_: server.kill())

        def kill_when_abandoned() -> None:
            os.read(sys.stdin.fileno(), 1)
            server.kill()  # Its store is about to be deleted, so it has nothing to save.

        threading.Thread(target=kill_when_abandoned, daemon=True).start()
        return server.wait()
    finally:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    sys.exit(keep(sys.argv[1], sys.argv[2:]))
