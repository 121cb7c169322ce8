"""The subcommands of `tenth`: see `cli`."""
