apiVersion: v2
name: fdb-operator
description: A Kubernetes operator for FoundationDB
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.30.0-0"
