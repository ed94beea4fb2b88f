python = import('python').find_installation(pure: false)

# As flags, because include_directories() rejects a virtual environment inside the source tree.
numpy_headers = run_command(
  python, '-c', 'import numpy, numpy.f2py as f; print(numpy.get_include()); print(f.get_include())',
  check: true,
).stdout().strip().split('\n')
c_flags = ['-I' + numpy_headers[0], '-I' + numpy_headers[1], '-w']

fortranobject = custom_target(
  output: 'fortranobject.c',
  command: [python, '-c', 'import shutil, sys; shutil.copyfile(*sys.argv[1:])',
            numpy_headers[1] / 'fortranobject.c', '@OUTPUT@'],
)
wrapped = files(
  'warmrain_f2py_drops.f90', 'warmrain_f2py_kernels.f90', 'warmrain_f2py_bulk.f90',
  'warmrain_f2py_calibration.f90', 'warmrain_f2py_register.f90', 'warmrain_f2py_bin.f90',
  'warmrain_f2py_column.f90', 'warmrain_f2py_updraught.f90', 'warmrain_f2py_triple.f90',
)

# The package holds a portable build and, on x86-64, an AVX2 build; it picks one at import.
builds = {'_core': []}
if avx2_flags.length() > 0
  builds += {'_core_avx2': avx2_flags}
endif

foreach name, instruction_set : builds
  core = static_library(
    'warmrain' + name,
    library_sources, wrapped, 'warmrain_f2py_support.f90',
    fortran_args: fortran_flags + instruction_set,
    gnu_symbol_visibility: 'hidden',
    pic: true,
  )
  glue = custom_target(
    input: wrapped,
    output: [name + 'module.c', name + '-f2pywrappers2.f90'],
    command: [python, '-m', 'numpy.f2py', '@INPUT@', '-m', name, '--lower', '--quiet',
              '--build-dir', '@OUTDIR@'],
  )
  python.extension_module(
    name,
    glue, fortranobject, 'cpu.c',
    c_args: c_flags,
    fortran_args: ['-w'],
    link_with: core,
    dependencies: libm,
    link_language: 'fortran',
    install: true,
    subdir: 'warmrain',
  )
endforeach

# A working copy may hold byte code and extension modules of its own.
package = meson.project_source_root() / 'python/warmrain'
caches = run_command(
  python, '-c',
  'import pathlib, sys; top = pathlib.Path(sys.argv[1])\n'
  + 'for init in top.rglob("__init__.py"): print(init.parent.relative_to(top) / "__pycache__")',
  package, check: true,
).stdout().split()
suffix = python.get_variable('EXT_SUFFIX')
install_subdir(
  package,
  install_dir: python.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: caches,
  exclude_files: ['_core' + suffix, '_core_avx2' + suffix],
)
