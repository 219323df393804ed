import sys

from pmbm_tracker.cli import main

sys.exit(main())
