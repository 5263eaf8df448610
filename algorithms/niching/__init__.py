"""Finding every optimum: niches, an archive of their ends, and ways to start them elsewhere."""
