"""One batch of rows, read into games or fixtures."""
