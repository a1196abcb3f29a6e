"""What each station says of its climate, and the terrain that explains it."""
