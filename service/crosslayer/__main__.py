"""`python -m crosslayer`."""

from crosslayer.cli.main import main

if __name__ == "__main__":
    main()
