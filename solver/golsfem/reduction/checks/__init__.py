"""Each reduction claims that two problems have one weak form. Known functions test that claim."""
