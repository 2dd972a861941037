# The GNU Radio blocks, their GRC descriptions, the Python package and the command.
# Files are found by their folder, so a new block needs no entry here.

# The folder under the prefix that GNU Radio's interpreter searches, or else the usual one.
set(MCCDMA_PYTHON_DIR "" CACHE STRING "Where to install gnuradio/mccdma; empty to ask Python")
set(python_dir "${MCCDMA_PYTHON_DIR}")
if(NOT python_dir)
    execute_process(COMMAND ${PYTHON_EXECUTABLE} -c [[
import os, site, sys
folders = [os.path.relpath(folder, sys.argv[1]) for folder in site.getsitepackages()]
usual = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((folder for folder in folders if folder.startswith("lib")), usual), end="")
]] ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE python_dir COMMAND_ERROR_IS_FATAL ANY)
endif()
set(grc_dir ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
set(uhd_modules_dir ${CMAKE_INSTALL_LIBDIR}/uhd/modules) # which a UHD of the same prefix searches
set(examples_dir ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/mccdma)

# mccdma_cxx_sources(TARGET SETTINGS SOURCE...) compiles the sources in batches, because reading
# GNU Radio's headers is most of the work; private names must therefore differ between files.
# compile_commands.json lists the single files instead, from a twin target that is never built.
function(mccdma_cxx_sources target settings)
    target_sources(${target} PRIVATE ${ARGN})
    target_link_libraries(${target} PRIVATE ${settings})
    set_target_properties(${target} PROPERTIES
        UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 16 EXPORT_COMPILE_COMMANDS OFF)
    add_library(${target}_files OBJECT EXCLUDE_FROM_ALL ${ARGN})
    target_link_libraries(${target}_files PRIVATE ${settings})
endfunction()

# mccdma_run_path(TARGET FOLDER) lets a target installed in FOLDER find our libraries without
# ldconfig, wherever the prefix is moved.
function(mccdma_run_path target folder)
    mccdma_path_between(path ${folder} ${CMAKE_INSTALL_LIBDIR})
    set(origin $ORIGIN)
    if(APPLE)
        set(origin @loader_path)
    endif()
    set_property(TARGET ${target} APPEND PROPERTY INSTALL_RPATH "${origin}/${path}")
endfunction()

# mccdma_command(FILE PYTHON GRC LIBRARY BLOCKS_LIBRARY UHD_MODULES) writes the command, which is
# told where its parts are: by absolute paths, or from its own folder.
function(mccdma_command file to_python to_grc to_library to_blocks_library to_uhd_modules)
    configure_file(apps/mccdma.in ${file} @ONLY FILE_PERMISSIONS
        OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
endfunction()

add_library(mccdma_blocks_private INTERFACE)
target_include_directories(mccdma_blocks_private INTERFACE gr-mccdma)
target_link_libraries(mccdma_blocks_private INTERFACE
    mccdma gnuradio::gnuradio-runtime gnuradio::gnuradio-fft)

file(GLOB_RECURSE block_sources CONFIGURE_DEPENDS gr-mccdma/*.cc)
# The virtual USRP is a module of UHD, and its room is private to the Python module.
list(FILTER block_sources EXCLUDE REGEX "/gr-mccdma/(usrp|room)/[^/]*$")
add_library(gnuradio-mccdma SHARED)
mccdma_cxx_sources(gnuradio-mccdma mccdma_blocks_private ${block_sources})
target_link_libraries(gnuradio-mccdma INTERFACE mccdma gnuradio::gnuradio-runtime)
target_compile_options(gnuradio-mccdma PRIVATE $<$<CONFIG:Release>:-O1>) # the DSP is in libmccdma
target_compile_features(gnuradio-mccdma INTERFACE cxx_std_17)
# The members of gr::mccdma, and its classes' type information, tables and thunks.
mccdma_export_only(gnuradio-mccdma "_ZN2gr6mccdma*" "_ZNK2gr6mccdma*" "_ZT?N2gr6mccdma*"
    "_ZT[hv]*_N2gr6mccdma*")
mccdma_run_path(gnuradio-mccdma ${CMAKE_INSTALL_LIBDIR})
mccdma_install_library(gnuradio-mccdma gnuradio::)
install(DIRECTORY include/gnuradio TYPE INCLUDE)

file(GLOB grc_files CONFIGURE_DEPENDS grc/*.yml)
install(FILES ${grc_files} DESTINATION ${grc_dir})
install(DIRECTORY examples/ DESTINATION ${examples_dir}
    FILES_MATCHING PATTERN *.grc PATTERN c EXCLUDE)

add_subdirectory(python)
add_subdirectory(gr-mccdma/usrp usrp)

mccdma_command(bin/mccdma ${PROJECT_BINARY_DIR}/python ${PROJECT_SOURCE_DIR}/grc
    ${PROJECT_BINARY_DIR}/lib ${PROJECT_BINARY_DIR} ${PROJECT_BINARY_DIR}/usrp/module)
mccdma_path_between(to_python ${CMAKE_INSTALL_BINDIR} ${python_dir})
mccdma_path_between(to_grc ${CMAKE_INSTALL_BINDIR} ${grc_dir})
mccdma_path_between(to_libraries ${CMAKE_INSTALL_BINDIR} ${CMAKE_INSTALL_LIBDIR})
mccdma_path_between(to_uhd_modules ${CMAKE_INSTALL_BINDIR} ${uhd_modules_dir})
mccdma_command(to_install/mccdma ${to_python} ${to_grc} ${to_libraries} ${to_libraries}
    ${to_uhd_modules})
install(PROGRAMS ${PROJECT_BINARY_DIR}/to_install/mccdma TYPE BIN)
