"""What is said when there is no guarantee: estimates, and the reasons in words."""
