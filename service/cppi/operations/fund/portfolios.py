"""The portfolios that have recorded decisions."""

from cppi.operations.fund.decisions import summary_of
from cppi.runtime.context import Context, default_context
from cppi.schemas.portfolios import PortfolioList, PortfolioQuery, PortfolioSummary
from cppi.store.portfolios import find_portfolios


def list_portfolios(query: PortfolioQuery | None = None, context: Context | None = None) -> PortfolioList:
    """One page of portfolios in order of id, each with its newest decision."""
    query = query or PortfolioQuery()
    with (context or default_context()).database.reading() as connection:
        found = find_portfolios(connection, query.cursor, query.limit + 1)
    page = [
        PortfolioSummary(id=latest.portfolio, decisions=count, latest=summary_of(latest))
        for latest, count in found[: query.limit]
    ]
    return PortfolioList(portfolios=page, next_cursor=page[-1].id if len(found) > len(page) else None, warnings=[])
