# The target `uninstall`: runs the uninstall.cmake that this build folder's MANIFEST names.
cmake_minimum_required(VERSION 3.20)

if(NOT EXISTS "${MANIFEST}")
    message(FATAL_ERROR "Nothing was installed from this build folder. For another's install, run "
        "cmake -P PREFIX/share/gr-mccdma/uninstall.cmake")
endif()
file(STRINGS "${MANIFEST}" script ENCODING UTF-8 REGEX "/gr-mccdma/uninstall\\.cmake$")
get_filename_component(script "$ENV{DESTDIR}${script}" ABSOLUTE)
if(NOT EXISTS "${script}" OR IS_DIRECTORY "${script}")
    message(STATUS "Nothing to uninstall: there is no ${script}")
    return()
endif()
include("${script}")
