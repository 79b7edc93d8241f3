import sys

from gridgossip.cli import main

sys.exit(main())
