"""Our search for shops, and their optimal timing. Nothing here is compiled until a shop is solved."""
