"""The fork server's program. It does the imports once, so that each child starts warm."""

import signal
import sys
from importlib import import_module


def main() -> None:
    # A signal to the whole process group is for the parent, which lets its children finish.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    from peakbridge_service.worker.children import forking, forkserver
    from peakbridge_service.worker.warm_up import warm_process

    for module in ("embedded", "children.ingest", "children.drawing"):
        import_module(f"peakbridge_service.worker.{module}")
    warm_process()
    forkserver.serve(int(sys.argv[1]), forking.run_call)


if __name__ == "__main__":
    main()
