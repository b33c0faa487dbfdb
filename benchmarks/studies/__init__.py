"""What design questions cost, against single solves."""
