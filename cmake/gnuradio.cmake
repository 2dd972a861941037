# The GNU Radio blocks, their GRC descriptions, the Python package and the command.
# Files are found by their folder, so a new block needs no entry here.
cmake_minimum_required(VERSION 3.20)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)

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
    get_filename_component(folder "${folder}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
    file(RELATIVE_PATH path "${folder}" "${CMAKE_INSTALL_FULL_LIBDIR}")
    set_target_properties(${target} PROPERTIES INSTALL_RPATH "$ORIGIN/${path}")
endfunction()

add_library(mccdma_blocks_private INTERFACE)
target_link_libraries(mccdma_blocks_private INTERFACE
    mccdma gnuradio::gnuradio-runtime gnuradio::gnuradio-fft)

file(GLOB block_sources CONFIGURE_DEPENDS gr-mccdma/*.cc)
add_library(gnuradio-mccdma SHARED)
mccdma_cxx_sources(gnuradio-mccdma mccdma_blocks_private ${block_sources})
target_link_libraries(gnuradio-mccdma INTERFACE mccdma gnuradio::gnuradio-runtime)
target_compile_options(gnuradio-mccdma PRIVATE $<$<CONFIG:Release>:-O1>) # the DSP is in libmccdma
set_target_properties(gnuradio-mccdma PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
mccdma_run_path(gnuradio-mccdma ${CMAKE_INSTALL_LIBDIR})
install(TARGETS gnuradio-mccdma)
install(DIRECTORY include/gnuradio TYPE INCLUDE)

file(GLOB grc_files CONFIGURE_DEPENDS grc/*.yml)
install(FILES ${grc_files} DESTINATION ${GRC_BLOCKS_DIR})
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/mccdma
    FILES_MATCHING PATTERN "*.grc")

add_subdirectory(python)

file(GLOB command CONFIGURE_DEPENDS apps/mccdma.in)
if(command)
    configure_file(${command} bin/mccdma @ONLY FILE_PERMISSIONS
        OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
    install(PROGRAMS ${PROJECT_BINARY_DIR}/bin/mccdma TYPE BIN)
endif()
