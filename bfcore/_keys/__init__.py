"""Reading input: text and files come in, and checked values go out."""
