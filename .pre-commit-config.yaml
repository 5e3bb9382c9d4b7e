# The hooks use the tools of the active environment, so constraints.txt alone pins them.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types: [python]
      - id: layers
        name: layers
        entry: lint-imports
        language: system
        files: ^precip_tune/
        pass_filenames: false
      - id: reference
        name: reference pages
        entry: python -m scripts.reference
        language: system
        files: ^(precip_tune|scripts)/
        pass_filenames: false
