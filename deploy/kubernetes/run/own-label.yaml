# Not by `labels`, which would reach the claim templates, and those cannot change.
- { op: add, path: /spec/template/metadata/labels/sai-run, value: run }
