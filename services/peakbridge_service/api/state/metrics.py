"""Prometheus metrics: this server's requests, and the whole deployment's jobs and storage."""

import collections
from collections.abc import Iterator, Mapping
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.process_collector import ProcessCollector
from prometheus_client.registry import Collector

from peakbridge_service.api.state.service import Service
from peakbridge_service.documents import Status
from peakbridge_service.store.engine.outages import UNAVAILABLE
from peakbridge_service.store.queue.jobs import count_jobs
from peakbridge_service.store.usage import DATASET, STUDY, stored_bytes
from peakbridge_service.worker.kinds.catalogue import KINDS


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self._requests = Counter(
            "peakbridge_http_requests",
            "Requests answered.",
            ["method", "route", "status"],
            registry=self._registry,
        )
        self._seconds = Histogram(
            "peakbridge_http_request_seconds",
            "Time to the end of the response, with any `wait`.",
            ["method", "route"],
            registry=self._registry,
        )

    def observe_request(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def render(self, service: Service) -> bytes:
        return generate_latest(self._registry) + generate_latest(_StoreCollector(service))


class _StoreCollector(Collector):
    """Reads the database, so workers need no endpoint of their own."""

    def __init__(self, service: Service) -> None:
        self._database, self._settings = service.database, service.settings

    def collect(self) -> Iterator[Metric]:
        reachable = "peakbridge_database_up", "Whether the database answers."
        try:
            with self._database.read() as connection:
                groups = count_jobs(connection)
                usage = stored_bytes(connection)
        except UNAVAILABLE:
            yield GaugeMetricFamily(*reachable, value=0)
            return
        yield GaugeMetricFamily(*reachable, value=1)
        counts = {(kind, status): 0 for kind in KINDS for status in get_args(Status)}
        counts |= {(group["kind"], group["status"]): group["count"] for group in groups}
        stored = GaugeMetricFamily("peakbridge_jobs", "Stored jobs.", labels=["kind", "status"])
        for labels, count in counts.items():
            stored.add_metric(labels, count)
        yield stored
        yield GaugeMetricFamily(
            "peakbridge_oldest_queued_job_seconds",
            "Age of the oldest job that waits for a worker.",
            value=max((group["age"] for group in groups if group["status"] == "queued"), default=0),
        )
        yield from self._storage(usage)

    def _storage(self, usage: Mapping[str, collections.Counter[str]]) -> Iterator[Metric]:
        """Any project's key may read these, so they name no project."""
        stored = GaugeMetricFamily("peakbridge_stored_bytes", "In all projects.", labels=["kind"])
        for kind in (DATASET, STUDY, *KINDS):
            stored.add_metric([kind], sum(sizes[kind] for sizes in usage.values()))
        yield stored
        shares = [
            sizes.total() / max(quota, 1)
            for project, sizes in usage.items()
            if (quota := self._settings.quota_of(project)) is not None
        ]
        yield GaugeMetricFamily(
            "peakbridge_fullest_quota_ratio",
            "The highest share of its storage quota that any project uses.",
            value=max(shares, default=0),
        )
