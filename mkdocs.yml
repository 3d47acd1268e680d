# The manual as a site, which Zensical builds: make docs
site_name: pyom
site_dir: build/site
use_directory_urls: false  # so that it can be read from the disk, without a server
extra_css: [site.css]

theme:
  font: false  # nothing is fetched from elsewhere
  icon: {logo: lucide/waves}
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}

nav:
  - First run: index.md
  - gallery.md
  - Using pyom:
      - writing-a-setup.md
      - running.md
      - clusters.md
      - output.md
      - diagnostics.md
      - pictures.md
      - migrating.md
      - pyom2-scripts.md
  - Worked examples:
      - own-data.md
      - hosing.md
      - nesting.md
      - closures.md
  - The models:
      - physics.md
      - surface.md
      - world-ocean.md
      - vertical-grids.md
      - open-boundaries.md
      - solvers.md
      - layers.md
      - cascades.md
      - reference.md
  - The project:
      - validation.md
      - performance.md
      - architecture.md
