"""All the guessing: what format a file has, how it is spelled, and which columns are the ends."""
