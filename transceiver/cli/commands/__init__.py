"""This package has a module for each family of commands. A module is imported only when one of its commands is run."""
