# What the install rules share. The steps that run at install time are in install/.
include(CMakePackageConfigHelpers)

# mccdma_path_between(VARIABLE FROM TO) gives the way between two folders of the install.
function(mccdma_path_between variable from to)
    get_filename_component(from "${from}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
    get_filename_component(to "${to}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
    cmake_path(RELATIVE_PATH to BASE_DIRECTORY "${from}")
    set(${variable} "${to}" PARENT_SCOPE)
endfunction()

# mccdma_export_only(TARGET PATTERN...) hides every other symbol. Hidden visibility alone leaves
# the templates of the standard library and of Boost exported.
function(mccdma_export_only target)
    if(APPLE)
        return() # its linker takes no version script
    endif()
    set(script ${CMAKE_CURRENT_BINARY_DIR}/${target}.map)
    file(CONFIGURE OUTPUT ${script} CONTENT "{ global: ${ARGN}; local: *; };\n")
    target_link_options(${target} PRIVATE "LINKER:--version-script=${script}")
    set_property(TARGET ${target} APPEND PROPERTY LINK_DEPENDS ${script})
endfunction()

# mccdma_install_library(TARGET NAMESPACE) versions a library, and installs it with a CMake package
# of the same name.
function(mccdma_install_library target namespace)
    set(folder ${CMAKE_INSTALL_LIBDIR}/cmake/${target})
    set(files ${PROJECT_BINARY_DIR}/to_install/${target})
    set_target_properties(${target} PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
    install(TARGETS ${target} EXPORT ${target}Targets
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    install(EXPORT ${target}Targets NAMESPACE ${namespace} DESTINATION ${folder})
    configure_file(${PROJECT_SOURCE_DIR}/cmake/install/${target}Config.cmake.in
        ${files}Config.cmake @ONLY)
    write_basic_package_version_file(${files}ConfigVersion.cmake COMPATIBILITY SameMajorVersion)
    install(FILES ${files}Config.cmake ${files}ConfigVersion.cmake DESTINATION ${folder})
endfunction()

if(MCCDMA_DEBIAN)
    return() # dpkg keeps the record, and compiles the Python
endif()

set(record_dir ${CMAKE_INSTALL_DATADIR}/gr-mccdma)
install(SCRIPT ${PROJECT_BINARY_DIR}/to_install/layout.cmake)
install(SCRIPT ${CMAKE_CURRENT_LIST_DIR}/install/before.cmake)
add_custom_target(uninstall VERBATIM COMMAND ${CMAKE_COMMAND}
    -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
    -P ${CMAKE_CURRENT_LIST_DIR}/install/uninstall_last.cmake)

# To be called after every other install rule.
function(mccdma_finish_install)
    configure_file(cmake/install/layout.cmake.in to_install/layout.cmake @ONLY)
    install(FILES cmake/install/uninstall.cmake DESTINATION ${record_dir})
    install(SCRIPT cmake/install/after.cmake)
    install(SCRIPT cmake/install/advice.cmake)
endfunction()
