"""The subcommands that are not made from a declaration."""
