import sys

from tenth_bringup.cli import main

sys.exit(main())
