"""What a link carries: where each kind of payload comes from, and where it goes."""
