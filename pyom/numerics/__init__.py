"""Compiled building blocks that know no physics: the compile decorators, the mesh and its operators."""
