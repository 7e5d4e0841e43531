"""Any library's column into our one type of column, for labels and properties alike.

`containers` takes the values out of a library's wrapper, and `conversion` makes `Values` of them, which have
a `Kind`. `text` says what the fields of a text file spell, and `given` joins these steps for an input.
Queries by label use `arrays` and `containers`, so those two load no library but NumPy until they need it.
"""
