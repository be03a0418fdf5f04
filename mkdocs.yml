# The manual as a site. scripts/manual builds it.
site_name: gr-gbsm
site_description: A radio channel emulator for GNU Radio, USRPs and virtual radios
hooks: [scripts/manual_pages.py]
strict: true
use_directory_urls: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # so that a page asks nothing of another host
  icon: {logo: material/access-point}
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [site.css]
plugins:
  - search: {separator: '[\s\-,:!=\[\]()"`/.]+'}
markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences

nav:
  - Start here:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Concepts: concepts.md
      - Installing: install.md
  - Choose a channel:
      - Standard profiles and noise: profiles.md
      - Routes and GPS logs: routes.md
      - Networks: networks.md
      - Satellites: satellites.md
      - Clock offsets: clocks.md
      - Ray-traced sites: sites.md
      - Tracing your own: tracing.md
      - Measured impulse responses: responses.md
  - Use it:
      - GNU Radio: gnuradio.md
      - Tags and bursts: tags.md
      - IQ files: files.md
      - USRPs: usrp.md
      - Virtual radios: bridge.md
      - Steering: control.md
      - Checks and reports: analysis.md
      - Data sets: exports.md
  - Look up:
      - Scenario keys: scenario.md
      - Control commands: commands.md
      - Python: python.md
      - Command line: cli.md
      - Limits: limits.md
  - Look inside:
      - The model: model.md
      - The standards' figures: standards.md
      - Validation: validation.md
      - Performance: performance.md
      - Architecture: architecture.md
