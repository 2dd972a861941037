# rattler-build build --recipe conda -c conda-forge
package:
  name: gnuradio-mccdma
  version: 0.1.0

source:
  path: ..

build:
  number: 0
  script:
    - cmake -B build -GNinja ${CMAKE_ARGS} -DCMAKE_BUILD_TYPE=Release
      -DCMAKE_INSTALL_PREFIX="$PREFIX" -DCMAKE_INSTALL_LIBDIR=lib
    - cmake --build build -j "${CMAKE_BUILD_PARALLEL_LEVEL:-$CPU_COUNT}"
    - cmake --install build
    - rm -r "$PREFIX/share/gr-mccdma" # conda keeps its own record of the files

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - ${{ stdlib('c') }}
    - cmake >=3.20
    - ninja
    - pkg-config
  host:
    - fftw
    - fmt
    - gmp
    - gnuradio-core 3.10.*
    - libboost-devel
    - numpy
    - pybind11
    - pybind11-abi
    - python
    - spdlog
    - uhd
    - volk
    - zlib
  run:
    # GNU Radio's binary interface changes with the third number of its version.
    - ${{ pin_compatible('gnuradio-core', upper_bound='x.x.x') }}
    - gnuradio-uhd
    - matplotlib-base
    - numpy
    - python

tests:
  - script:
      - python -c "from gnuradio import mccdma"
      - mccdma loopback "$PREFIX/share/doc/gr-mccdma/LICENSE"

about:
  summary: Multicode and multicarrier CDMA packet modem for GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
