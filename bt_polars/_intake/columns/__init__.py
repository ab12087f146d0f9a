"""One column at a time: ids as codes, numbers, labels and time."""
