"""The operator's window. `state` takes in messages without Qt; `views` only draw that state."""
