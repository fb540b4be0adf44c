"""Files as people save them: text, tables, numbers, times and units."""
