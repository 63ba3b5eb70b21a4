"""Analysis after the fact, of sessions or of other labs' files: results, JSON, text and figures."""
