pkg_check_modules(UHD IMPORTED_TARGET uhd)
if(NOT UHD_FOUND)
    message(WARNING "Without UHD's headers the stand-in USRP is not built, and its tests fail")
    return()
endif()

add_library(mccdma_standin_private INTERFACE)
target_link_libraries(mccdma_standin_private INTERFACE PkgConfig::UHD)

# UHD loads every file in the folder, so the module must be alone there.
add_library(mccdma_standin MODULE)
mccdma_cxx_sources(mccdma_standin mccdma_standin_private cable.cc device.cc radio.cc)
target_compile_options(mccdma_standin PRIVATE $<$<CONFIG:Release>:-O1>)
set_target_properties(mccdma_standin PROPERTIES LIBRARY_OUTPUT_DIRECTORY module)
