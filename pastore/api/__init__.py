"""The public functions and classes, and the options that they take."""
