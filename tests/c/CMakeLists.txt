# The folders mirror those of lib/. Each test_NAME.c is a cmocka program, and any other C file
# serves them all.
file(GLOB_RECURSE helpers CONFIGURE_DEPENDS *.c)
file(GLOB_RECURSE tests CONFIGURE_DEPENDS test_*.c)
list(REMOVE_ITEM helpers ${tests})
add_library(test_helpers STATIC ${helpers})
target_include_directories(test_helpers PUBLIC .)
target_link_libraries(test_helpers PUBLIC mccdma_static PkgConfig::CMOCKA)

pkg_check_modules(ITPP QUIET itpp)
if(NOT ITPP_FOUND)
    message(STATUS "IT++ not found: the turbo code will not be tested against it")
    list(FILTER tests EXCLUDE REGEX "_itpp\\.c$")
endif()

foreach(file IN LISTS tests)
    string(REGEX REPLACE "^.*/test_(.*)\\.c$" "\\1" name ${file})
    add_executable(test_${name} ${file})
    target_link_libraries(test_${name} PRIVATE test_helpers)
    add_test(NAME ${name} COMMAND test_${name})
endforeach()

target_compile_definitions(test_link_frozen PRIVATE FROZEN="${PROJECT_SOURCE_DIR}/tests/frozen")
target_sources(test_link_properties PRIVATE link/kept_ladder.c)
target_link_options(test_link_properties PRIVATE
    LINKER:--wrap=rate_ladder_create,--wrap=rate_ladder_destroy)

add_executable(measure_all_users EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/tools/all_users.c)
target_link_libraries(measure_all_users PRIVATE test_helpers)

# These count losses over many packets, which takes minutes under ASan. .ci/run has no time for that.
set_tests_properties(
    causes combining downlink estimator goodput link_feedback retries sensitivity slots
    PROPERTIES LABELS long)

if(ITPP_FOUND)
    target_sources(test_fec_itpp PRIVATE fec/itpp_turbo.cc)
    target_include_directories(test_fec_itpp SYSTEM PRIVATE ${ITPP_INCLUDE_DIRS})
    target_link_libraries(test_fec_itpp PRIVATE ${ITPP_LINK_LIBRARIES})
endif()

# Few machines have a locale with a decimal comma, so build one. Without it, one case is skipped.
set(locale ${CMAKE_CURRENT_BINARY_DIR}/de_DE)
if(NOT EXISTS ${locale})
    execute_process(COMMAND localedef -i de_DE -f ISO-8859-1 ${locale} OUTPUT_QUIET ERROR_QUIET)
endif()
set_tests_properties(settings PROPERTIES ENVIRONMENT LOCPATH=${CMAKE_CURRENT_BINARY_DIR})
