# MCCDMA_SANITIZE instruments the C library and its tests: see docs/reference/contributing.md.
set(MCCDMA_SANITIZE "" CACHE STRING "address (ASan and UBSan), or fuzzer (those and libFuzzer)")
if(NOT MCCDMA_SANITIZE)
    return()
endif()
if(NOT MCCDMA_SANITIZE MATCHES "^(address|fuzzer)$")
    message(FATAL_ERROR "MCCDMA_SANITIZE must be address or fuzzer, not ${MCCDMA_SANITIZE}")
endif()
if(MCCDMA_GNURADIO)
    message(FATAL_ERROR "MCCDMA_SANITIZE needs -DMCCDMA_GNURADIO=OFF")
endif()

set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
if(MCCDMA_SANITIZE STREQUAL fuzzer)
    if(NOT CMAKE_C_COMPILER_ID MATCHES Clang)
        message(FATAL_ERROR "MCCDMA_SANITIZE=fuzzer needs Clang")
    endif()
    list(APPEND sanitizers -fsanitize=fuzzer-no-link)
    add_compile_options(-Wno-missing-field-initializers) # in the tables of settings
endif()
# At -O1, GCC takes longer to build the tests than they then save.
add_compile_options(${sanitizers} -g1 -Og)
# With a check on every access, the kernels' forced inlining would take minutes to compile.
add_compile_definitions(MCCDMA_ADDRESS_SANITIZER $<$<COMPILE_LANGUAGE:C>:always_inline=>)
add_link_options(${sanitizers})
