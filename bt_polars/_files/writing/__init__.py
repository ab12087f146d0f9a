"""In: frames or bytes, and a path. Out: a file or a folder that appears whole or not at all."""
