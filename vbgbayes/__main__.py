"""``python -m vbgbayes``."""

import sys

from vbgbayes.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
