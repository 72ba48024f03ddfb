"""Every route's example from the API docs, run against a service."""


def _body_example(schema, operation):
    content = operation["requestBody"]["content"]["application/json"]
    if "example" in content:
        return content["example"]
    return schema["components"]["schemas"][content["schema"]["$ref"].rpartition("/")[2]]["examples"][0]


def run_examples(service):
    """Yields each method, path and response. Deletions come last."""
    schema = service.http.get("/openapi.json").json()
    routes = [(method, path, spec) for path, methods in schema["paths"].items() for method, spec in methods.items()]
    # No example can know a decision's id or a job's, since the service draws them at random.
    fund = {"id": "from the docs", "value": 100, "floor": 90}
    drawn = {"decisions": service.post("/multiplier", series={"id": "example-sp500"}, portfolio=fund)["decision_id"]}
    drawn["portfolios"] = fund["id"]
    for method, path, operation in sorted(routes, key=lambda route: route[0] == "delete"):
        for parameter in (parameter for parameter in operation.get("parameters", ()) if parameter.get("required")):
            value = drawn.get(path.split("/")[1]) or parameter["schema"]["examples"][0]
            path = path.replace(f"{{{parameter['name']}}}", value)
        body = _body_example(schema, operation) if "requestBody" in operation else None
        response = service.http.request(method, path, json=body)
        if (method, path) == ("post", "/jobs") and response.is_success:
            drawn["jobs"] = response.json()["id"]
            assert service.outcome(drawn["jobs"])["status"] == "succeeded"
        yield method, path, response
