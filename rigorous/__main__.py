"""`python -m rigorous`."""

import sys

from rigorous.cli import main

if __name__ == "__main__":
    sys.exit(main())
