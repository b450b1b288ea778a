"""`python -m johansen`, for systems on which the command is not on the path."""

import sys

from johansen.cli import main

if __name__ == "__main__":
    sys.exit(main())
