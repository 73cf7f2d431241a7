import sys

from fitkit.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
