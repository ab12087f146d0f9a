"""In: a `Separation` and fitted parameters. Out: each team's shares of wins, losses and ties."""
