# The manual: `mkdocs build --strict` writes it to site/, where it opens without a network.
site_name: vrc
site_description: A virtual reverberation chamber

# docs/hooks/manual.py makes the navigation, the command reference and the API reference.
hooks:
  - docs/hooks/manual.py
exclude_docs: hooks/
watch: [vrc]
use_directory_urls: false

theme:
  name: material
  font: false  # web fonts would need a network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  icon:
    logo: material/access-point

extra:
  generator: false
  # Without this entry, the offline plugin would load a script from a public server.
  polyfills: [assets/iframe-worker.js]
extra_css: [assets/manual.css]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/hooks/docstrings.py]
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false, returns_named_value: false, warnings: false}
            filters: ["!^_", "!^model_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as on GitHub, so that one link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
