"""One script for each rule. Each has a `main(job)`, and can be imported."""
