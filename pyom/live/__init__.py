"""The live page: a run that can be watched and steered from a browser."""
