"""Work in other processes, for minimize and for studies."""
