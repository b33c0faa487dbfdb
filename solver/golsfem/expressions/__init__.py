"""Formulas as data: parse, trace, evaluate, differentiate and enclose them."""
