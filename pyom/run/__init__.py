"""The run loop, with its diagnostics, restarts and ways to stop."""
