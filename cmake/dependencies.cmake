# Finds what the build needs, and names everything that is missing at once.
include(CheckLanguage)

set(missing "")
# mccdma_require(FOUND WHAT DEBIAN CONDA) notes WHAT as missing unless the variable FOUND is true,
# with its packages on each system.
macro(mccdma_require found what debian conda)
    if(NOT ${found})
        string(APPEND missing "  ${what} (Debian: ${debian}; conda-forge: ${conda})\n")
    endif()
endmacro()

find_package(Threads REQUIRED)
find_package(ZLIB QUIET)
mccdma_require(ZLIB_FOUND zlib zlib1g-dev zlib)
find_package(PkgConfig QUIET)
mccdma_require(PKG_CONFIG_FOUND "pkg-config, to find FFTW and VOLK" pkg-config pkg-config)
if(PKG_CONFIG_FOUND)
    pkg_check_modules(FFTW3F QUIET IMPORTED_TARGET fftw3f)
    mccdma_require(FFTW3F_FOUND "FFTW in single precision" libfftw3-dev fftw)
    pkg_check_modules(VOLK QUIET IMPORTED_TARGET volk)
    mccdma_require(VOLK_FOUND VOLK "libvolk2-dev, or libvolk-dev after Debian 12" volk)
endif()
set(missing_for_library "${missing}")

if(MCCDMA_GNURADIO OR MCCDMA_TESTS)
    check_language(CXX)
    mccdma_require(CMAKE_CXX_COMPILER "a C++ compiler" g++ cxx-compiler)
    if(CMAKE_CXX_COMPILER)
        enable_language(CXX)
    else()
        unset(CMAKE_CXX_COMPILER CACHE) # so that the next run looks again
        unset(CMAKE_CXX_COMPILER)
    endif()
endif()

if(MCCDMA_GNURADIO)
    # This also sets PYTHON_EXECUTABLE to the interpreter that GNU Radio was built for.
    if(CMAKE_CXX_COMPILER)
        find_package(Gnuradio 3.10 QUIET COMPONENTS fft)
    endif()
    # GNU Radio asks for the Boost that it was built with, but CMake also accepts a later one.
    set(boost "")
    if(EXISTS ${Gnuradio_DIR}/GnuradioConfig.cmake)
        file(READ ${Gnuradio_DIR}/GnuradioConfig.cmake text)
        if(text MATCHES "Boost \"([0-9]+\\.[0-9]+)")
            set(boost ${CMAKE_MATCH_1})
        endif()
    endif()
    set(found_boost ${Boost_VERSION_MAJOR}.${Boost_VERSION_MINOR})
    if(NOT Gnuradio_FOUND AND Gnuradio_NOT_FOUND_MESSAGE MATCHES Boost)
        mccdma_require(Gnuradio_FOUND "Boost ${boost}, which GNU Radio was built with"
            libboost${boost}-all-dev libboost-devel=${boost})
    else()
        mccdma_require(Gnuradio_FOUND "GNU Radio 3.10 with its headers" "gnuradio gnuradio-dev"
            gnuradio-core)
    endif()
    if(Gnuradio_FOUND AND boost AND NOT found_boost STREQUAL boost)
        message(WARNING "Mismatched Boost: GNU Radio was built with ${boost}, but CMake found "
            "${found_boost} in ${Boost_INCLUDE_DIRS}, so the module may not load.")
    endif()
    if(Gnuradio_FOUND)
        mccdma_require(PYTHONLIBS_FOUND "Python's headers" python3-dev python)
    endif()
    if(PYTHONLIBS_FOUND)
        find_package(pybind11 QUIET)
    endif()
    mccdma_require(pybind11_FOUND pybind11 pybind11-dev pybind11)
    if(NOT missing STREQUAL missing_for_library)
        string(APPEND missing "To build only the C library, which needs no C++, GNU Radio or "
            "Python, pass -DMCCDMA_GNURADIO=OFF.\n")
    endif()
endif()

if(missing)
    message(FATAL_ERROR "gr-mccdma needs, and CMake did not find:\n${missing}")
endif()
