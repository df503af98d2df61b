# A control plane for the tests of the manifests. Debian's Prometheus cannot find a cluster's pods.
conda kubernetes kubernetes-server etcd prometheus
export PATH=$PWD/build/kubernetes/bin:$PATH
