"""Files that users name: what a path is, and how it is read and written."""
