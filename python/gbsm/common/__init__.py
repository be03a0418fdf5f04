"""Names and numbers that every other package uses."""
