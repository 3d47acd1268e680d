"""Elliptic problems with a constant matrix: how one is described, and the two ways to solve it."""
