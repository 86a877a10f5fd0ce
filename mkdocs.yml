# `make docs` builds this site. Its home page is README.md, and its navigation is the README's table of pages.
site_name: stockflow
site_description: System dynamics in Python
strict: true
exclude_docs: |
  *.py
  __pycache__/

hooks:
  - docs/site/pages.py

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # web fonts would need the network
  icon:
    logo: material/pipe-valve
  palette:
    primary: custom
  features:
    - content.code.copy
    - navigation.footer
    - search.highlight
    - toc.follow

extra:
  polyfills:
    - site/iframe-worker.js  # in place of the one that the offline plugin would fetch
extra_css:
  - site/style.css

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search:
      separator: '[\s\-_.,:;()\[\]"/=]+'
  - offline
  - autorefs:
      link_titles: false
  - mkdocstrings:
      enable_inventory: false
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site/public_api.py]
            docstring_style: google
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
            filters: ["!^_"]
            line_length: 100
            separate_signature: true
            show_bases: false
            show_attribute_values: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true
