# The virtual USRP, a module that UHD loads.
pkg_check_modules(UHD IMPORTED_TARGET uhd)
if(NOT UHD_FOUND)
    message(WARNING "Without UHD's headers the virtual USRP is not built, and its tests fail")
    return()
endif()

add_library(mccdma_usrp_private INTERFACE)
target_link_libraries(mccdma_usrp_private INTERFACE PkgConfig::UHD)

# UHD loads every file in the folder, so the module must be alone there.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(mccdma_usrp MODULE)
mccdma_cxx_sources(mccdma_usrp mccdma_usrp_private ${sources})
target_compile_options(mccdma_usrp PRIVATE $<$<CONFIG:Release>:-O1>
    -fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=) # UHD's log takes __FILE__
set_target_properties(mccdma_usrp PROPERTIES LIBRARY_OUTPUT_DIRECTORY module)
add_dependencies(mccdma_python mccdma_usrp)
install(TARGETS mccdma_usrp DESTINATION ${uhd_modules_dir})
