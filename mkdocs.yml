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
  - Tutorials:
      - tutorials/first-forecast.md
      - tutorials/paper.md
      - tutorials/monthly-outlook.md
      - tutorials/team.md
  - Recipes:
      - recipes/data.md
      - recipes/predictors.md
      - recipes/networks.md
      - recipes/hindcasts.md
      - recipes/tuning.md
      - recipes/spaces.md
      - recipes/own-models.md
      - recipes/compare.md
      - recipes/report.md
      - recipes/mlflow.md
      - recipes/promotion.md
      - recipes/forecasting.md
      - recipes/bulletin.md
      - recipes/forecaster.md
      - recipes/serving.md
      - recipes/server.md
      - recipes/cluster.md
  - Explanation:
      - explanation/backtests.md
      - explanation/method.md
      - explanation/papers.md
      - explanation/skill.md
      - explanation/reliability.md
      - explanation/speed.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/python.md
      - reference/parts.md
      - reference/space-files.md
      - reference/scores.md
      - reference/outputs.md
      - reference/formats.md
      - reference/reading.md
  - For maintainers:
      - maintainers/architecture.md
      - maintainers/benchmarks.md
