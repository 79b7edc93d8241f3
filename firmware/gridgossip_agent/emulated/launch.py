"""The script of an emulated process: `launch.py MODULE_OF_AGENT PATH_OF_PACKAGE...`.

Each package is imported from its own folder, which then leaves the path again. So an agent can
import no more than it could on a board, although the packages sit among the host's.
"""

import sys


def main() -> None:
    if sys.implementation.name == "micropython":
        sys.path[:] = [".frozen"]  # an empty path would hide the modules already imported
    for path in sys.argv[2:]:
        folder, package = path.rsplit("/", 1)
        sys.path.append(folder)
        __import__(package)
        sys.path.pop()
    __import__(sys.argv[1])

    from gridgossip_agent.emulated.process import Process

    Process(sys.modules[sys.argv[1]].Agent).run()


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
