"""Tag maps: which of a PLC's variables stands for which tag."""
