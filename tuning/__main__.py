"""`python -m tuning`, the same as `swarmtune`."""

from tuning.cli import main

if __name__ == "__main__":
    main()
