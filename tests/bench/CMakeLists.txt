# Every file here registers its own cases: see bench.h.
file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/sensitivity[^/]*\\.c$")
add_executable(mccdma_bench ${sources})
target_include_directories(mccdma_bench PRIVATE ${PROJECT_SOURCE_DIR}/tests/c)
target_link_libraries(mccdma_bench PRIVATE mccdma_static)
