"""One module a command. Its function takes the parsed flags, and its docstring is the help."""
