"""A session as blocks, and each block against its baseline. Both `live` and `offline` use this."""
