find_package(PkgConfig REQUIRED)
pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

# mccdma_add_test(NAME [SOURCE...]) builds test_NAME.c as a cmocka program.
function(mccdma_add_test name)
    add_executable(test_${name} test_${name}.c ${ARGN})
    target_include_directories(test_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests/c)
    target_link_libraries(test_${name} PRIVATE mccdma_static PkgConfig::CMOCKA)
    add_test(NAME ${name} COMMAND test_${name})
endfunction()

add_subdirectory(c/dsp)
add_subdirectory(c/fec)
add_subdirectory(c/scheme)
add_subdirectory(c/link)
add_subdirectory(bench)
if(MCCDMA_GNURADIO)
    add_subdirectory(usrp)
endif()
