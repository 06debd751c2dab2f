"""This package reads and writes the files that users name: paths, text as people save it, and outputs that are safe."""
