"""Checks of the model against the standards, the papers' experiments and theory."""
