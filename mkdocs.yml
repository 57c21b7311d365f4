site_name: fastord
strict: true
theme: readthedocs
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - Using it: [guide.md, report.md, tables.md, figures.md, checks.md, data.md, files.md, batteries.md, command-line.md, inference.md, covariates.md, calibration.md, other-tools.md]
  - Other models: [coclustering.md, classification.md, item-response.md, wide-tables.md]
  - In your own programs: [model-files.md, scaling.md, embedding.md]
  - Methods and results: [models.md, performance.md, papers.md]
  - Look-up: [reference.md, api.md, contributing.md]
