"""The checkable statements of the paper, and of the work beyond it."""
