"""One module for each command, found by its name.

A module has a docstring (its help), `configure(parser)` and `run(args)`. It imports the library
inside `run`, so that `kermack --help` loads nothing heavy.
"""
