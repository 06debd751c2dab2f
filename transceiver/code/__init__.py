"""The braided convolutional code: its permutors, its encoder, and the order in which symbols go out."""
