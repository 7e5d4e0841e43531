"""Sources that are objects in memory."""
