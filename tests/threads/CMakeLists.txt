# test_threads holds its own copy of the library and of some blocks, built for ThreadSanitizer.
# Only `./dev sanitize` builds and runs it.
set(instrumented -fsanitize=thread -O0 -g1)

set(folder ${PROJECT_SOURCE_DIR}/gr-mccdma)
file(GLOB blocks CONFIGURE_DEPENDS ${folder}/modem/*.cc ${folder}/support/*.cc)
foreach(stage channel_state equalizer frame_block spreader)
    list(APPEND blocks ${folder}/stages/${stage}.cc)
endforeach()
get_target_property(library_sources mccdma_objects SOURCES)
set_source_files_properties(${library_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_executable(test_threads EXCLUDE_FROM_ALL test_threads.cc ${blocks} ${library_sources})
target_compile_options(test_threads PRIVATE ${instrumented})
target_include_directories(test_threads PRIVATE ${folder})
target_link_options(test_threads PRIVATE -fsanitize=thread)
target_link_libraries(test_threads PRIVATE
    mccdma_private gnuradio::gnuradio-runtime gnuradio::gnuradio-fft)
set_target_properties(test_threads PROPERTIES
    UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 EXPORT_COMPILE_COMMANDS OFF)

get_target_property(kernel_sources mccdma_plain SOURCES)
foreach(level IN LISTS MCCDMA_LEVELS)
    add_library(threads_${level} OBJECT EXCLUDE_FROM_ALL ${kernel_sources})
    target_link_libraries(threads_${level} PRIVATE mccdma_private)
    # cmake/sanitizers.cmake says why inlining is not forced.
    target_compile_options(threads_${level} PRIVATE
        ${instrumented} -Dalways_inline= -DSIMD_LEVEL=${level} ${MCCDMA_FLAGS_${level}})
    set_target_properties(threads_${level} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
    target_link_libraries(test_threads PRIVATE threads_${level})
endforeach()

# Never built. With the blocks' own flags, clang-tidy reads the test in one pass with them.
add_library(test_threads_files OBJECT EXCLUDE_FROM_ALL test_threads.cc)
target_link_libraries(test_threads_files PRIVATE mccdma_blocks_private)
