"""`python -m sitesel` is the `sitesel` command."""

from ._command import main

main()
