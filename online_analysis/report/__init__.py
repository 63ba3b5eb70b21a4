"""One self-contained HTML page about a session, or about an animal's training."""
