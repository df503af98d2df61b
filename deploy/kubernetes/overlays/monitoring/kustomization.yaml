# Monitoring alone, for runs that bring none.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sai
components: [../../components/monitoring]
