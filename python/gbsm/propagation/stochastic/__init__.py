"""Clusters of scatterers that are drawn at random, and are born and die as the nodes move."""
