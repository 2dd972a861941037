# What every file of the library, and every test of its private parts, is compiled with.
add_library(mccdma_private INTERFACE)
target_include_directories(mccdma_private INTERFACE . ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(mccdma_private INTERFACE MCCDMA_VERSION="${PROJECT_VERSION}"
    _POSIX_C_SOURCE=200809L) # for uselocale
# Complex products and square roots stay inline; NaN and infinity keep their meaning.
target_compile_options(mccdma_private INTERFACE -ffp-contract=fast -fno-math-errno
    $<$<C_COMPILER_ID:GNU>:-fcx-limited-range>)
# Rows of the settings' tables leave their last fields zero. GCC allows that inside a designated
# initializer, and still checks the others.
target_compile_options(mccdma_private INTERFACE
    $<$<C_COMPILER_ID:Clang,AppleClang>:-Wno-missing-field-initializers>)
target_link_libraries(mccdma_private INTERFACE
    PkgConfig::FFTW3F PkgConfig::VOLK Threads::Threads m ZLIB::ZLIB)

add_library(mccdma_objects OBJECT)
target_link_libraries(mccdma_objects PRIVATE mccdma_private)
set(objects $<TARGET_OBJECTS:mccdma_objects>)
foreach(level IN LISTS MCCDMA_LEVELS)
    add_library(mccdma_${level} OBJECT)
    target_link_libraries(mccdma_${level} PRIVATE mccdma_private)
    target_compile_options(mccdma_${level} PRIVATE -DSIMD_LEVEL=${level} ${MCCDMA_FLAGS_${level}})
    list(APPEND objects $<TARGET_OBJECTS:mccdma_${level}>)
endforeach()

# Every C file below this folder is built; a *_kernels.c once for each SIMD level.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS *_kernels.c)
list(REMOVE_ITEM sources ${kernels})
target_sources(mccdma_objects PRIVATE ${sources})
mccdma_add_kernels(${kernels})

# These hold long chains of dependent operations, which GCC interleaves on x86 only if asked.
set_source_files_properties(dsp/spreading_kernels.c dsp/transform_kernels.c
    PROPERTIES COMPILE_OPTIONS "$<$<C_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")
# One seed must give the same random numbers on every CPU. And on Arm, the channel model's vector
# loops and their scalar tails would be fused differently, so that its output would depend on how
# the stream is cut.
set_source_files_properties(base/random_kernels.c sim/channel_model.c sim/impairments.c
    sim/oscillator.c
    PROPERTIES COMPILE_OPTIONS -ffp-contract=off)

add_library(mccdma SHARED ${objects})
target_link_libraries(mccdma PRIVATE mccdma_private)
target_include_directories(mccdma PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
add_library(mccdma::mccdma ALIAS mccdma)
mccdma_export_only(mccdma "mccdma_*")
mccdma_install_library(mccdma mccdma::)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/mccdma TYPE INCLUDE)

set(pkgconfig_dir ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
mccdma_path_between(to_prefix ${pkgconfig_dir} .)
mccdma_path_between(to_libraries . ${CMAKE_INSTALL_LIBDIR})
mccdma_path_between(to_headers . ${CMAKE_INSTALL_INCLUDEDIR})
configure_file(${PROJECT_SOURCE_DIR}/cmake/install/mccdma.pc.in mccdma.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/mccdma.pc DESTINATION ${pkgconfig_dir})

# The same code with its private symbols in reach, for tests and benchmarks.
add_library(mccdma_static STATIC EXCLUDE_FROM_ALL ${objects})
target_link_libraries(mccdma_static PUBLIC mccdma_private)
