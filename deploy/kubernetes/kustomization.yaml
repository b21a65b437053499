apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: troupe
resources: [settings.yaml, validator.yaml, sentries.yaml, network-policy.yaml]
images:
  # The image that you built from deploy/Dockerfile.chain, in your registry.
  - {name: troupe, newName: troupe, newTag: 0.1.0}
