# Prints the shell lines that this prefix needs, and how to uninstall.
cmake_policy(VERSION 3.20)

function(shell_word variable text)
    string(REPLACE "'" "'\\''" text "${text}")
    set(${variable} "'${text}'" PARENT_SCOPE)
endfunction()

# advise(VARIABLE FOLDER SEARCHED) adds a line unless FOLDER is in SEARCHED, which has colons.
function(advise variable folder searched)
    string(FIND ":${searched}:" ":${folder}:" place)
    if(place LESS 0)
        shell_word(word "${folder}")
        set(line "export ${variable}=${word}\${${variable}:+:\$${variable}}")
        set(lines "${lines}    ${line}\n" PARENT_SCOPE)
    endif()
endfunction()

# Paths that the environment adds are left out: the next shell may not have them.
function(ask_python variable code)
    execute_process(COMMAND "${python}" -E -c "${code}"
        OUTPUT_VARIABLE answer OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    set(${variable} "${answer}" PARENT_SCOPE)
endfunction()

set(lines "")
if(with_gnuradio)
    advise(PATH "${bin_dir}" "/usr/bin:/usr/local/bin")
    ask_python(searched "import sys\nprint(':'.join(sys.path))")
    advise(PYTHONPATH "${python_dir}" "${searched}")
    ask_python(searched
        "from gnuradio import gr\nprint(gr.prefs().get_string('grc', 'global_blocks_path', ''))")
    advise(GRC_BLOCKS_PATH "${grc_dir}" "${searched}")
    if(lines)
        message("\nFor the shell, Python and GNU Radio Companion to find gr-mccdma, put this in "
            "~/.profile:\n${lines}")
    endif()
endif()

set(lines "")
if(prefix MATCHES "^/usr(/local)?$")
    message("Before running C or C++ programs of your own with it, run ldconfig as root.")
else()
    advise(PKG_CONFIG_PATH "${lib_dir}/pkgconfig" "")
    advise(CMAKE_PREFIX_PATH "${prefix}" "")
    advise(LD_LIBRARY_PATH "${lib_dir}" "")
    message("Only for C or C++ programs of your own:\n${lines}")
endif()
shell_word(word "${record_dir}/uninstall.cmake")
message("To uninstall: cmake -P ${word}")
