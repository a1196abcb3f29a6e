"""`python -m bayestemp` is the `bayestemp` command."""

from bayestemp._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
