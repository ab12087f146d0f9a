"""In: columns of text, or of types that differ between files. Out: one type for each."""
