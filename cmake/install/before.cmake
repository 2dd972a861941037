# Notes which of the folders that other software may share are there already. Uninstalling keeps
# those, even if they are empty.
set(old_folders "")
foreach(folder IN ITEMS "${bin_dir}" "${lib_dir}/pkgconfig" "${lib_dir}/cmake"
        "${include_dir}/gnuradio" "${doc_dir}" "${record_dir}" "${python_dir}/gnuradio"
        "${grc_dir}" "${examples_dir}")
    while(NOT folder STREQUAL "/")
        if(EXISTS "$ENV{DESTDIR}${folder}")
            list(APPEND old_folders "${folder}")
        endif()
        cmake_path(GET folder PARENT_PATH folder)
    endwhile()
endforeach()
