"""`python -m kermack` is the command line."""

import sys

from kermack.cli.main import main

sys.exit(main())
