"""Example problems, each a script as a user would write it."""
