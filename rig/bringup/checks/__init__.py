"""The items of `gridrig check`, by the part that they try."""
