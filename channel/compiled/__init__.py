"""This package holds compiled vector code, for the demapper here and for the decoder above."""
