"""Counting: what happened on a link, and the figures that follow from it."""
