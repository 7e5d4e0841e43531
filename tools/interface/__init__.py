"""The files that are made from the public functions' declarations: the type stub and the API page."""
