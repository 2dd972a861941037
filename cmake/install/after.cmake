cmake_policy(VERSION 3.20)

# Users may be unable to write to the package, and would then compile it at every start.
if(with_gnuradio)
    set(package "${python_dir}/gnuradio/mccdma")
    execute_process(COMMAND "${python}" -I -m compileall -q -f -d "${package}"
        "$ENV{DESTDIR}${package}")
endif()

# The record for uninstall.cmake: a path a line, from the record's folder, and folders end in "/".
# It keeps what earlier installs wrote, as this version may have fewer files.
set(record "$ENV{DESTDIR}${record_dir}/installed.txt")
set(entries "")
if(EXISTS "${record}")
    file(STRINGS "${record}" entries ENCODING UTF-8)
endif()
list(APPEND CMAKE_INSTALL_MANIFEST_FILES "${record_dir}/installed.txt")
foreach(path IN LISTS CMAKE_INSTALL_MANIFEST_FILES)
    get_filename_component(path "${path}" ABSOLUTE)
    set(ending "")
    while(NOT path IN_LIST old_folders AND NOT path STREQUAL "/")
        cmake_path(RELATIVE_PATH path BASE_DIRECTORY "${record_dir}" OUTPUT_VARIABLE entry)
        list(APPEND entries "${entry}${ending}")
        cmake_path(GET path PARENT_PATH path)
        set(ending /)
    endwhile()
endforeach()
list(REMOVE_DUPLICATES entries)
list(JOIN entries "\n" text)
file(WRITE "${record}" "${text}\n")
file(CHMOD "${record}" PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
