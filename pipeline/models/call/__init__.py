"""Call a user's function or program, and read what it gives."""
