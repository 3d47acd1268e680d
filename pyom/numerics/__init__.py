"""Compiled building blocks that know no physics: the mesh, its operators, loops over water and tridiagonal systems."""
