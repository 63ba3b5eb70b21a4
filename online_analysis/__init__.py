"""Analysis of cells, live and afterwards, and the operator's window."""
