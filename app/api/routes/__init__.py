"""The routes, in the order in which /docs shows them."""

from app import web
from app.api.routes import analyses, elicitation, files, hubs, operations, reports, rules, score, studies

_ROUTERS = (
    elicitation.router,
    studies.router,
    score.router,
    files.router,
    reports.router,
    analyses.router,
    hubs.router,
    operations.guarded_router,
    operations.open_router,
    reports.comparisons_router,
    rules.router,
    web.router,
)
# Apps share these. With `include_router`, each would build them anew, and match a path against them twice.
ROUTES = [route for router in _ROUTERS for route in router.routes]
