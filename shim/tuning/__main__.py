"""`python -m tuning`, the same as `swarmtune`."""

from swarmtune.tuning.cli import main

if __name__ == "__main__":
    main()
