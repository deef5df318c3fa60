"""`python -m gpqm` is the `gpqm` command."""

from gpqm.cli import main

main()
