site_name: Peakbridge
site_description: Align untargeted LC-MS feature tables, and make one corrected table of them.
strict: true
use_directory_urls: false  # So that the built site can be opened from a folder.
exclude_docs: tools/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  palette:
    primary: teal
  features: [content.code.copy, navigation.footer, navigation.sections]

extra_css: [site.css]

markdown_extensions:
  - toc:
      permalink: true
      toc_depth: 3
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - Read your tables: how-to/read-tables.md
      - Harmonize your study: how-to/harmonize.md
      - Keep a study up to date: how-to/amend.md
      - Name a study from a library: how-to/name.md
      - Replicate a finding in a second cohort: how-to/replicate.md
      - Match tables from different laboratories: how-to/align.md
      - My verdict is not good: how-to/verdict.md
      - Look up and review matches: how-to/review.md
      - Deliver, deposit and export: how-to/export.md
      - Work in the browser: how-to/workbench.md
      - Run single analyses: how-to/analyses.md
      - Come from metabCombiner: how-to/metabcombiner.md
      - Call the service from a LIMS: how-to/lims.md
      - Deploy the service: how-to/deploy.md
      - Operate the service: how-to/operate.md
      - Upgrade: how-to/upgrade.md
  - Reference:
      - Glossary: reference/glossary.md
      - Result files: reference/files.md
      - Commands: reference/commands.md
      - Input formats and reading options: reference/reading.md
      - Parameters: reference/parameters.md
      - The classic method: reference/classic.md
      - Analyses and simulation: reference/analyses.md
      - Result columns: reference/columns.md
      - Output formats and plots: reference/exports.md
      - Python: reference/python.md
      - HTTP routes: reference/routes.md
      - Settings: reference/settings.md
  - Explanation:
      - How matching works: explanation/matching.md
      - The model, for statisticians: explanation/auto-model.md
      - How correction works: explanation/correction.md
      - Which tool should I choose?: explanation/comparison.md
      - Performance: explanation/performance.md
      - Architecture: architecture.md
