site_name: precip-tune
use_directory_urls: false  # so that the built site also opens from a folder
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - Recipes:
      - recipes/paper.md
      - recipes/monthly-outlook.md
      - recipes/cluster.md
  - Your data:
      - data.md
      - formats.md
      - predictors.md
      - networks.md
      - hindcasts.md
  - Finding a model:
      - backtest.md
      - tuning.md
      - scores.md
      - compare.md
      - report.md
      - tracking.md
      - spaces.md
      - adding-a-model.md
  - Forecasting:
      - promotion.md
      - forecasting.md
      - bulletin.md
      - serving.md
      - python.md
  - Teams:
      - cluster.md
      - server.md
  - Methods and evidence:
      - method.md
      - papers.md
      - skill.md
      - reliability.md
      - speed.md
  - Reference:
      - glossary.md
      - reference/commands.md
      - reference/python.md
      - reference/parts.md
  - For maintainers:
      - maintainers/architecture.md
      - maintainers/benchmarks.md
