"""A session as an NWB file or as CSV tables, for people who do not have gridrig."""
