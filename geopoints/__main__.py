"""`python -m geopoints`."""

from geopoints._cli.main import main

if __name__ == "__main__":
    main()
