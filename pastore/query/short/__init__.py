"""Short calls: small queries that one kernel answers, from the user's argument to the user's result."""
