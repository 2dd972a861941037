mccdma_add_test(cancellation)
mccdma_add_test(fde)
mccdma_add_test(fde_precoding)
mccdma_add_test(mdmc)
mccdma_add_test(mdmc_link ../link/air.c)
mccdma_add_test(mdmc_ml)
mccdma_add_test(settings)

# Few machines have a locale with a decimal comma, so build one. Without it, one case is skipped.
set(locale ${CMAKE_CURRENT_BINARY_DIR}/de_DE)
if(NOT EXISTS ${locale})
    execute_process(COMMAND localedef -i de_DE -f ISO-8859-1 ${locale} OUTPUT_QUIET ERROR_QUIET)
endif()
set_tests_properties(settings PROPERTIES ENVIRONMENT LOCPATH=${CMAKE_CURRENT_BINARY_DIR})
