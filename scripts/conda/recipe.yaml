package:
  name: sitesel
  version: 0.1.0

source:
  path: ../..

build:
  script:
    - export GDAL_HOME="$PREFIX" GDAL_VERSION=3.12.0
    - export MATURIN_PEP517_ARGS="--profile ${{ env.get("SITESEL_PROFILE", default="release") }}"
    - $PYTHON -m pip install --no-deps --no-build-isolation .
    - $PYTHON scripts/notices.py >RUST-CRATES.txt

requirements:
  build:
    - ${{ compiler('rust') }}
    - ${{ compiler('c') }}
    - ${{ stdlib('c') }}
  host:
    - libgdal-core 3.12.*
    - maturin
    - pip
    - python
  run:
    - libgdal-grib
    - libgdal-hdf5
    - libgdal-jp2openjpeg
    - libgdal-netcdf
    - python
    # PROJ accepts any version, and an old one would overwrite the library that GDAL needs.
    - sqlite >=3.40

tests:
  - python:
      imports: [sitesel]
      pip_check: false
  - files:
      source: [examples/]
    script:
      - sitesel init first.toml --dem examples/data/N44E005.tif
      - sitesel run first.toml --offline --cache-dir cache | grep "20 selected, 12 rejected"
      - sitesel run examples/drome_gauges.toml --offline --cache-dir cache | grep "18 selected, 81 rejected"

about:
  summary: Selects the catchments of a region to study, from a DEM, gauges and criteria
  license: MIT OR Apache-2.0
  license_file: [LICENSE-APACHE, LICENSE-MIT, NOTICE.md, RUST-CRATES.txt]
