libwarmrain = static_library('warmrain', library_sources, fortran_args: fortran_flags + avx2_flags)
