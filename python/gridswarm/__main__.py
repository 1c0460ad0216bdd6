"""`python -m gridswarm` is the `gridswarm` command."""

from gridswarm._cli import main

if __name__ == "__main__":
    main()
