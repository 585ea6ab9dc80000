"""`python -m peakbridge_service` is the `peakbridge` command."""

import sys

from peakbridge_service.cli import main

if __name__ == "__main__":
    sys.exit(main())
