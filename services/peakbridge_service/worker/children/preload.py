"""Imported by the fork server alone, so that each of its children starts warm."""

import gc
import signal
from importlib import import_module

# A signal to the whole process group is for the parent, which lets its children finish.
signal.signal(signal.SIGTERM, signal.SIG_IGN)
signal.signal(signal.SIGINT, signal.SIG_IGN)

gc.disable()  # Imports make little garbage, and searching them for it takes a fifth of their time.
for module in ("embedded", "children.ingest", "children.drawing"):
    import_module(f"peakbridge_service.worker.{module}")
import_module("peakbridge_service.worker.warm_up").warm_process()
gc.enable()
