"""SigMF recordings: files encoded for other people's channels, and what a live receiver heard."""
