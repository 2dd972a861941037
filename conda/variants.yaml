# What conda-forge's own builds get from its global pinning.
c_stdlib: [sysroot]
c_stdlib_version: ["2.28"]
