# Every file here registers its own cases: see bench.h.
file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/sensitivity[^/]*\\.c$")
add_executable(mccdma_bench ${sources})
target_include_directories(mccdma_bench PRIVATE ${PROJECT_SOURCE_DIR}/tests/c)
target_link_libraries(mccdma_bench PRIVATE mccdma_static)

add_executable(mccdma_goodput goodput/goodput.c)
target_link_libraries(mccdma_goodput PRIVATE test_helpers)

# The peers are optional: the rows of one that is missing say so.
find_path(LIQUID_INCLUDE_DIRS liquid/liquid.h)
find_library(LIQUID_LINK_LIBRARIES liquid)
pkg_check_modules(ITPP QUIET itpp)
pkg_check_modules(GR_FEC QUIET gnuradio-fec spdlog)

# add_peer(NAME [SOURCE...])
function(add_peer name)
    if(${name}_LINK_LIBRARIES AND (${name}_FOUND OR ${name}_INCLUDE_DIRS))
        target_sources(mccdma_bench PRIVATE ${ARGN})
        target_compile_definitions(mccdma_bench PRIVATE HAVE_${name})
        target_compile_options(mccdma_bench PRIVATE ${${name}_CFLAGS_OTHER})
        target_include_directories(mccdma_bench SYSTEM PRIVATE ${${name}_INCLUDE_DIRS})
        target_link_libraries(mccdma_bench PRIVATE ${${name}_LINK_LIBRARIES})
    endif()
endfunction()

add_peer(LIQUID)
add_peer(ITPP sic_itpp.cc turbo_itpp.cc)
add_peer(GR_FEC viterbi_gnuradio.cc)
