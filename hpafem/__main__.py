"""`python -m hpafem` is the `hpafem` command."""

import sys

from hpafem.cli import main

if __name__ == "__main__":
    sys.exit(main())
