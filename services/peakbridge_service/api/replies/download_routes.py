"""A route of its own for each table's file.

A generated client reads an operation's answer in one way, so it cannot take a file from a route
that may also give a page of JSON.
"""

import inspect
from collections.abc import Iterable
from typing import Annotated, Any, get_args

from fastapi import APIRouter, Query, Response
from fastapi.routing import APIRoute
from pydantic import Field, create_model

from peakbridge.internal import Parameters
from peakbridge_service.api.replies.downloads import BYTES, PAGE_OR_FILE
from peakbridge_service.api.replies.paging import RowQuery


def download_routes(routers: Iterable[APIRouter]) -> APIRouter:
    """`PATH/download` for each route of the routers that is documented with `page_or_file`."""
    downloads = APIRouter()
    for route in (route for router in routers for route in router.routes):
        if isinstance(route, APIRoute) and _gives_page_or_file(route):
            downloads.add_api_route(
                f"{route.path}/download",
                _file_endpoint(route),
                name=f"download_{route.name.removeprefix('list_').removeprefix('get_')}",
                description=f"All of `GET {route.path}` as one file.",
                tags=route.tags,
                dependencies=route.dependencies,
                response_class=Response,
                responses={
                    **route.responses,
                    200: {"description": "The file.", "content": {BYTES: {}}},
                },
            )
    return downloads


def _gives_page_or_file(route: APIRoute) -> bool:
    return route.responses.get(200, {}).get("description") == PAGE_OR_FILE


def _file_endpoint(route: APIRoute) -> Any:
    """The route's own function, with a query that has no paging and always a format."""
    signature = inspect.signature(route.endpoint)
    given = signature.parameters["query"]
    paged: type[Parameters] = get_args(given.annotation)[0]

    def endpoint(query: Parameters, **others: Any) -> Response:
        asked = paged.parse(
            query.model_dump(exclude_defaults=True) | query.model_dump(include={"format"})
        )
        response: Response = route.endpoint(query=asked, **others)
        response.headers["Content-Type"] = BYTES
        return response

    own = given.replace(annotation=Annotated[_file_query(paged), Query()])
    parameters = {**signature.parameters, "query": own}.values()
    endpoint.__signature__ = signature.replace(parameters=list(parameters))  # type: ignore[attr-defined]
    return endpoint


def _file_query(paged: type[Parameters]) -> type[Parameters]:
    fields: dict[str, Any] = {
        name: (field.annotation, field)
        for name, field in paged.model_fields.items()
        if name not in RowQuery.model_fields
    }
    formats, _none = get_args(paged.model_fields["format"].annotation)
    fields["format"] = (formats, Field("csv", description="The kind of file."))
    return create_model(f"{paged.__name__}ForFile", __base__=Parameters, **fields)
