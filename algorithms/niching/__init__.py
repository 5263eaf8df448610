"""Finding every optimum: niches, an archive of where they ended, and ways to start them elsewhere."""
