"""In: paths, globs, folders and URLs. Out: the local files to open."""
