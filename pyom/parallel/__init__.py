"""Ranks, the blocks of the grid that they own, and what passes between them."""
