"""`golsfem verify`."""

from argparse import Namespace

from golsfem import checker


def run(options: Namespace) -> int:
    """Do just what the checker does as a program of its own."""
    return checker.report(checker.verify(options.proof), options.json)
