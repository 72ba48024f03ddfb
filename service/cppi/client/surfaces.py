"""The client's methods for surfaces and calibration."""

from collections.abc import Sequence
from typing import Any

from cppi.client.inputs import Inputs, as_query, is_path
from cppi.client.transport import Transport, json_of, segment
from cppi.operations.data.series_files import read_file
from cppi.schemas.calibration import CalibrationRequest, CalibrationResponse
from cppi.schemas.surfaces import DeletedSurface, SurfaceData, SurfaceList, SurfaceResponse, SurfaceVersionList
from cppi.settings import read_settings


class SurfaceMethods:
    """Wherever a surface goes, these also take a file's path, what `read_surface` returns, or a stored surface's id."""

    _transport: Transport

    def calibrate(self, request: CalibrationRequest | None = None, /, **fields: Any) -> CalibrationResponse:
        """The market that comes nearest to a surface's option prices."""
        inputs = Inputs()
        body = inputs.request(request, fields)
        answer = self._transport.call(CalibrationResponse, "POST", "/calibrate", body=body)
        return answer.model_copy(update={"warnings": inputs.warnings + answer.warnings})

    def put_surface(
        self, surface_id: str, surface: Any = None, *, idempotency_key: str | None = None, **fields: Any
    ) -> SurfaceResponse:
        """Store a surface. With a path, the fields are the file's options, such as `spot`; otherwise the surface's."""
        inputs, query = Inputs(), None
        body: bytes | dict[str, Any]
        if isinstance(surface, str) or is_path(surface):
            body, query = read_file(surface, read_settings()), as_query(inputs.request(None, fields))
            if not isinstance(query.get("rate"), float | int | str | None):
                query["rate"] = json_of(dict(query["rate"])).decode()
        else:
            body = inputs.request(inputs.surface(surface or {}), fields)
        path = f"/surfaces/{segment(surface_id)}"
        answer = self._transport.call(
            SurfaceResponse, "PUT", path, body=body, query=query, idempotency_key=idempotency_key
        )
        return answer.model_copy(update={"warnings": inputs.warnings + answer.warnings})

    def get_surface(
        self, surface_id: str, *, version: int | None = None, fail_on: str | Sequence[str] | None = None
    ) -> SurfaceData:
        """One version, by default the latest, with its quotes."""
        query = as_query({"version": version, "fail_on": fail_on})
        return self._transport.call(SurfaceData, "GET", f"/surfaces/{segment(surface_id)}", query=query)

    def list_surfaces(self) -> SurfaceList:
        return self._transport.call(SurfaceList, "GET", "/surfaces")

    def list_surface_versions(self, surface_id: str) -> SurfaceVersionList:
        return self._transport.call(SurfaceVersionList, "GET", f"/surfaces/{segment(surface_id)}/versions")

    def delete_surface(self, surface_id: str, *, idempotency_key: str | None = None) -> DeletedSurface:
        """Delete every version. Jobs keep their own copy of the quotes."""
        path = f"/surfaces/{segment(surface_id)}"
        return self._transport.call(DeletedSurface, "DELETE", path, idempotency_key=idempotency_key)
