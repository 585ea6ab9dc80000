"""The Peakbridge service: HTTP API, workers, store, command line and client."""
