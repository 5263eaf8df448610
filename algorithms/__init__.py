"""How a problem is searched: optimisers, and strategies that coordinate them. No I/O here."""
