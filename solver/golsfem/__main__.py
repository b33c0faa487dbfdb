"""`python -m golsfem`."""

from golsfem.command.main import main

raise SystemExit(main())
