# Each fuzz_NAME.c is a harness. With MCCDMA_SANITIZE=fuzzer it runs under libFuzzer; otherwise it
# is a test that replays corpus/NAME/.
add_library(fuzz_support OBJECT fuzz.c)
target_link_libraries(fuzz_support PUBLIC mccdma_static)
if(MCCDMA_SANITIZE STREQUAL fuzzer)
    target_link_options(fuzz_support INTERFACE -fsanitize=fuzzer)
else()
    target_sources(fuzz_support PRIVATE replay.c)
endif()

add_custom_target(fuzzers)
foreach(name header feedback transfer profile settings)
    add_executable(fuzz_${name} fuzz_${name}.c)
    target_link_libraries(fuzz_${name} PRIVATE fuzz_support)
    add_dependencies(fuzzers fuzz_${name})
    file(GLOB corpus CONFIGURE_DEPENDS corpus/${name}/*)
    add_test(NAME fuzz_${name} COMMAND fuzz_${name} ${corpus})
endforeach()
