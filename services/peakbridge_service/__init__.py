"""The Peakbridge service: HTTP API, workers, store, command line and client.

Of its Python names, only those of `peakbridge_service.client` are public. The rest may change in
any release: use it through HTTP and the `peakbridge` command.
"""
