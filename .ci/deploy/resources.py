"""Holds the custom resources on standard input against their operators' types."""

import sys

import yaml
from cloudcoil.models.keda.v1alpha1 import ScaledObject
from cloudcoil.models.prometheus_operator.v1 import PrometheusRule, ServiceMonitor
from pydantic import BaseModel

KINDS: dict[str, type[BaseModel]] = {
    "PrometheusRule": PrometheusRule,
    "ScaledObject": ScaledObject,
    "ServiceMonitor": ServiceMonitor,
}

for resource in yaml.safe_load_all(sys.stdin):
    KINDS[resource["kind"]].model_validate(resource, extra="forbid", by_name=False)
    print(f"{resource['kind']} {resource['metadata']['name']} is valid")
