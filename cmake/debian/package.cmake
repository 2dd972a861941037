# One Debian package of everything. `./dev package` configures a build folder for it.
if(NOT MCCDMA_GNURADIO OR NOT CMAKE_INSTALL_PREFIX STREQUAL "/usr")
    message(FATAL_ERROR "MCCDMA_DEBIAN needs -DMCCDMA_GNURADIO=ON and -DCMAKE_INSTALL_PREFIX=/usr")
endif()

set(MCCDMA_MAINTAINER "The gr-mccdma project" CACHE STRING "The package's Maintainer field")
install(FILES ${CMAKE_CURRENT_LIST_DIR}/copyright TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "${MCCDMA_MAINTAINER}")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "multicode CDMA packet modem for GNU Radio")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
"Five multicode and multicarrier CDMA schemes behind one burst modem: the
mccdma command, blocks for GNU Radio and its Companion, a Python module,
and the C library libmccdma with its headers.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_COMPRESSION_TYPE xz)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/postinst
    ${CMAKE_CURRENT_LIST_DIR}/prerm ${CMAKE_CURRENT_LIST_DIR}/triggers)

# dpkg-shlibdeps finds the libraries, but not the Python modules. GNU Radio's ABI changes with the
# third number of its version, and Python's with the second.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(series ${Gnuradio_VERSION_MAJOR}.${Gnuradio_VERSION_MINOR})
math(EXPR next_gnuradio "${Gnuradio_VERSION_PATCH} + 1")
math(EXPR next_python "${PYTHON_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= ${series}.${Gnuradio_VERSION_PATCH})" "gnuradio (<< ${series}.${next_gnuradio}~)"
    "python3 (>= 3.${PYTHON_VERSION_MINOR}~)" "python3 (<< 3.${next_python}~)" python3-numpy)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-matplotlib, gir1.2-gtk-3.0")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-distributed, gnuradio-dev")
include(CPack)
