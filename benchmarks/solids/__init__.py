"""Speed on solids: edges, films, probes and joints."""
