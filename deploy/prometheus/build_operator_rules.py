"""Write rules.yaml again as a resource of prometheus-operator. Run it after changing a rule."""

import textwrap
from pathlib import Path

_HERE = Path(__file__).parent
TARGET = _HERE.parent / "kubernetes" / "components" / "prometheus-operator" / "alerts.yaml"
_HEADER = """# Written by deploy/prometheus/build_operator_rules.py.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: { name: sai }
spec:
"""


def resource() -> str:
    return _HEADER + textwrap.indent((_HERE / "rules.yaml").read_text(), "  ")


if __name__ == "__main__":
    TARGET.write_text(resource())
