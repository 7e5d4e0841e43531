"""What a view keeps, as terms, and the one kernel that tests edges against them."""
