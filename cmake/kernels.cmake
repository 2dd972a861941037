# mccdma_add_kernels(FILE...) compiles each file once per SIMD level into libmccdma.
# lib/base/vector.h is the other half: it turns the definitions below into types and names.

set(MCCDMA_LEVELS plain)
set(MCCDMA_FLAGS_plain -DVECTOR_BYTES=16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
    list(APPEND MCCDMA_LEVELS avx2 avx512)
    set(MCCDMA_FLAGS_avx2 -DVECTOR_BYTES=32 -mavx2 -mfma)
    set(MCCDMA_FLAGS_avx512 -DVECTOR_BYTES=64 -mavx2 -mfma -mavx512f -mavx512bw -mavx512dq
        -mavx512vl -mprefer-vector-width=512)
endif()

function(mccdma_add_kernels)
    foreach(level IN LISTS MCCDMA_LEVELS)
        target_sources(mccdma_${level} PRIVATE ${ARGN})
    endforeach()
endfunction()
