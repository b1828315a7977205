"""The work behind the subcommands of `hpafem`."""
