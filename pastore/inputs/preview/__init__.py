"""`pastore.preview`: what a build would make of the start of a source."""
