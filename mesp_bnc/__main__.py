import sys

from mesp_bnc.cli import main

if __name__ == "__main__":
    sys.exit(main())
