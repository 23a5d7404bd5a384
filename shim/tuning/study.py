"""`python -m tuning.study`, the same as `swarmtune study`."""

import sys

from swarmtune.tuning.cli import main

if __name__ == "__main__":
    main(["study", *sys.argv[1:]])
