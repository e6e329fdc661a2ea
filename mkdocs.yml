site_name: sktime_epi
theme:
  font: false
  features: [content.code.copy, navigation.sections]
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
validation:
  invalid_links: true
  invalid_link_anchors: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            # Shared parameters are described together, on one line.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_", "!^get_test_params$"]
            heading_level: 3
            merge_init_into_class: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - install.md
  - tutorial.md
  - Guides:
      - situation.md
      - report.md
      - routine.md
      - outbreak.md
      - course.md
      - places.md
      - command-line.md
      - input.md
      - choosing.md
      - forecasters.md
      - findings.md
      - nowcasts.md
      - evaluation.md
      - tuning.md
      - your-method.md
      - hubs.md
      - chap.md
      - saving.md
  - Reference:
      - reference.md
      - changelog.md
      - benchmarks.md
      - papers.md
      - how-it-works.md
      - development.md
  - Methods:
      - methods/auto.md
      - methods/simulation-trained.md
      - methods/pooled.md
      - methods/endemic.md
      - methods/ensemble.md
      - methods/nowcast.md
      - methods/moving-trend.md
      - methods/local-median.md
      - methods/percent-growth.md
      - methods/holt-winters.md
      - methods/sir.md
      - methods/stochastic-sir.md
      - methods/age-of-infection.md
      - methods/logistic-wave.md
      - methods/error-correction.md
      - methods/baseline.md
      - methods/count-cleaner.md
      - methods/conservative-smoother.md
      - methods/reproduction-number.md
      - methods/indicators.md
      - methods/present.md
      - methods/sequential-trend.md
      - methods/growth-alarm.md
      - methods/uncertainty.md
