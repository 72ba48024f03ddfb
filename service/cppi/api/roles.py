"""The least role that each route needs."""

from cppi.runtime.caller import Role

# Two rights depend on more than the route, and their operations check them: recording a decision needs `decide`, and
# cancelling another key's job needs `admin`.
ROLES: dict[str, Role | None] = {
    "GET /health": None,
    "GET /ready": None,
    "GET /metrics": "metrics",
    "POST /multiplier": "read",
    "POST /multiplier/batch": "read",
    "POST /multiplier/book": "read",
    "POST /gap-risk": "read",
    "POST /guarantee": "read",
    "POST /guarantee/book": "read",
    "POST /calibrate": "read",
    "POST /backtest": "read",
    "POST /coverage": "read",
    "POST /diagnostics": "read",
    "GET /models": "read",
    "GET /models/{id}": "read",
    "GET /series": "read",
    "GET /series/{id}": "read",
    "GET /series/{id}/versions": "read",
    "POST /series/{id}/observations": "decide",
    "PUT /series/{id}": "admin",
    "DELETE /series/{id}": "admin",
    "GET /surfaces": "read",
    "GET /surfaces/{id}": "read",
    "GET /surfaces/{id}/versions": "read",
    "PUT /surfaces/{id}": "admin",
    "DELETE /surfaces/{id}": "admin",
    "GET /decisions": "read",
    "GET /decisions/{id}": "read",
    "POST /decisions/{id}/replay": "read",
    "GET /portfolios": "read",
    "GET /portfolios/{id}/record": "read",
    "POST /jobs": "read",
    "GET /jobs": "read",
    "GET /jobs/{id}": "read",
    "DELETE /jobs/{id}": "read",
}


def role_for(route: str) -> Role | None:
    """`route` is a method and a path's template. None if it needs no key; one without a rule needs every right."""
    return ROLES.get(route, "admin")
