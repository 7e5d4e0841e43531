"""Any library's column into our one type of column, for labels and properties alike."""
