"""`python -m ecotone` is the command line."""

from ecotone.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
