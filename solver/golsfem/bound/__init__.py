"""The guaranteed interval for any conforming pair of approximations. Start at theorem.py."""
