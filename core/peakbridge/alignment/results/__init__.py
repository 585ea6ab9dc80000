"""What an alignment consists of, under every method: links, verdicts and consensus features."""
