"""All the batches of a table, counted and numbered for the engine."""
