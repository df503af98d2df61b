import json

from deploy.grafana.build_dashboards import FOLDER


def boards():
    return {path.stem: json.loads(path.read_text()) for path in FOLDER.glob("*.json")}


def queries(board, **variables):
    """By the panel's title and the legend, with Grafana's variables filled in."""
    variables |= {"__rate_interval": "10s", "__range": "1h"}
    found = {}
    for panel in board["panels"]:
        for target in panel["targets"]:
            query = target["expr"]
            for name, value in variables.items():
                query = query.replace(f"${name}", value)
            found[panel["type"], panel["title"], target["legendFormat"]] = query
    return found
