"""`python -m moeadgm_lib` is the `moeadgm` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
