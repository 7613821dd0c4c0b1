"""Holds docs/openapi.yaml to a running server's answers, and docs/cube.schema.json to real cube files."""

import json
import os
import re
import urllib.error
import urllib.request
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator, Draft202012Validator
from openapi_spec_validator import validate

ROOT = Path(__file__).parents[2]
API = yaml.safe_load((ROOT / "docs/openapi.yaml").read_text())
CUBE = Draft7Validator(json.loads((ROOT / "docs/cube.schema.json").read_text()))


def test_the_descriptions_follow_their_standards():
    validate(API)
    Draft7Validator.check_schema(CUBE.schema)


def test_answers_fit_the_description(site):
    asked = set()

    def fit(text, schema):
        Draft202012Validator({**schema, "components": API["components"]}).validate(json.loads(text))

    def ask(method, path, code, body=None, name=""):
        asked.add((method, path))
        request = urllib.request.Request(
            site.environment["GRAPHCUBE_SERVER"] + re.sub(r"\{\w+\}", name, path),
            None if body is None else json.dumps(body).encode(),
            {"Authorization": "Bearer " + site.environment["GRAPHCUBE_TOKEN"], "Content-Type": "application/json"},
            method=method.upper(),
        )
        try:
            answer = urllib.request.urlopen(request)
        except urllib.error.HTTPError as failure:
            answer = failure
        text, kind = answer.read(), answer.headers.get_content_type()
        assert answer.status == code, text
        described = API["paths"][path][method]["responses"][str(code) if code < 400 else "default"]
        if "$ref" in described:
            described = API["components"]["responses"][described["$ref"].rpartition("/")[2]]
        if (schema := described["content"][kind].get("schema")) and kind.endswith("json"):
            for line in text.splitlines():
                fit(line, schema)
        for header, about in described.get("headers", {}).items():
            fit(answer.headers[header], about["content"]["application/json"]["schema"])
        return text

    def ask_for_lists():
        ask("post", "/v1/query", 200, {"query": "Call | by caller | aggregate count()", "wait": True})
        for path in ["/readyz", "/metrics", *(f"/v1/{n}" for n in ["schema", "status", "views", "suggestions"])]:
            ask("get", path, 200)
        for path in ["/v1/rejects", "/v1/epochs", "/v1/backup"]:
            ask("get", path, 200)
        ask("post", "/v1/verify", 200, {})

    # Lists that are still empty must be lists too.
    ask_for_lists()
    records = site.folder / "calls.jsonl"
    records.write_text('{"id":1,"caller":1,"callees":[2],"start":"2024-03-01","duration":5}\n{"start":"soon"}\n')
    brokers = site.environment["GRAPHCUBE_BROKERS"]
    sent = site.run(os.environ["GRAPHCUBE"], "produce", "--brokers", brokers, "--topic", "calls", records)
    assert sent.returncode == 0, sent.stderr
    ask_for_lists()

    ask("post", "/v1/check", 200, {"query": "Call | window 1h | aggregate count()"})
    ask("post", "/v1/check", 400, {"query": "Cal"})
    for form in API["components"]["schemas"]["QueryRequest"]["properties"]["format"]["enum"]:
        ask("post", "/v1/query", 200, {"query": "Call", "format": form})
    assert b'"row"' in ask("post", "/v1/replay", 200, {"query": "Call"})
    ask("post", "/v1/views", 202, {"name": "all", "query": "Call | aggregate count()"})
    ask("post", "/v1/query", 200, {"query": "all", "wait": True})
    ask("delete", "/v1/views/{name}/backfill", 409, name="all")
    ask("put", "/v1/views/{name}", 202, {"query": "Call | aggregate sum(duration)"}, "all")
    ask("delete", "/v1/views/{name}", 200, name="all")
    ask("get", "/v1/rejects/{id}", 200, name=json.loads(ask("get", "/v1/rejects", 200))["id"])
    ask("post", "/v1/rejects/retry", 200, {"all": True})
    ask("post", "/v1/rejects/drop", 200, {"all": True})
    ask("post", "/v1/sources/resume", 400, {"source": "calls"})
    ask("post", "/v1/erase", 200, {"dimension": "Phone", "keys": ["nobody"]})
    assert asked == {(method, path) for path, item in API["paths"].items() for method in item if method != "parameters"}


def test_the_schema_takes_real_cube_files():
    files = [*ROOT.glob("examples/*/cube.yaml"), *ROOT.glob("deploy/**/*cube.yaml")]
    assert len(files) >= 8
    for file in files:
        # Other YAML readers need quotes around a variable inside brackets.
        CUBE.validate(yaml.safe_load(re.sub(r"(?<=[\[ ])(\$\{\w+\})(?=[\]},])", r'"\1"', file.read_text())))


@pytest.mark.parametrize(
    "fault",
    [
        "veiws: {}",
        "edges: {Call: {from: {caller: [Phone, Phone]}}}",
        "sources: [{into: Phone}]",
        "sources: [{into: Phone, file: a, topic: b}]",
        "views: {all: {query: Phone, refresh: soon}}",
        "cluster: {name: calls, shards: 0}",
    ],
)
def test_the_schema_finds_faults(fault):
    assert CUBE.is_valid(yaml.safe_load("dimensions: {Phone: }"))
    assert not CUBE.is_valid(yaml.safe_load("dimensions: {Phone: }\n" + fault))
