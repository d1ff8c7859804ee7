"""`python -m pipeline` is the `mainsight` command."""

from pipeline.cli.app import main

main()
