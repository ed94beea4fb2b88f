# The library that a host links: the core and its C binding, compiled once for both forms.

single = get_option('precision') == 'single'
c_real = single ? 'float' : 'double'
# All that is installed carries the precision in its name, so a host can never load the other one.
package = 'warmrain_' + get_option('precision')
library_flags = fortran_flags + (single ? ['-DWARMRAIN_SINGLE'] : [])

avx2 = get_option('simd') == 'avx2'
if avx2 and avx2_flags.length() == 0
  error('simd=avx2 needs x86-64 and gfortran, flang or an Intel compiler; use simd=baseline')
elif get_option('simd') == 'auto' and avx2_flags.length() > 0 and not meson.is_cross_build()
  probe = cc.run(
    fs.read('bindings/f2py/cpu.c') + 'int main(void) { return !warmrain_cpu_has_avx2(); }',
    name: 'AVX2 on this machine',
  )
  avx2 = probe.compiled() and probe.returncode() == 0
endif
library_flags += avx2 ? avx2_flags : []

# flang warns about the warning flags that meson would give it.
overrides = fortran.get_id() in ['llvm-flang', 'flang'] ? ['warning_level=0'] : []

# Only a main program can turn traps on, so the packages hand that flag to the host.
host_flags = []
if get_option('checked')
  if fortran.get_id() != 'gcc'
    error('checked=true needs gfortran; give another compiler its flags with -Dfortran_args')
  endif
  library_flags += ['-g', '-fcheck=all,no-array-temps', '-finit-real=snan',
                    '-finit-integer=-2147483647', '-finit-derived']
  host_flags = ['-ffpe-trap=invalid,zero,overflow']
  overrides += 'optimization=0'
endif

subdir('bindings/c')

static_warmrain = static_library(
  package,
  library_sources, c_binding_sources,
  fortran_args: library_flags,
  override_options: overrides,
  pic: true,
  install: true,
)
shared_library(
  package,
  link_whole: static_warmrain,
  link_language: 'fortran',
  dependencies: libm,
  version: meson.project_version(),
  soversion: '0',  # linked programs ask for this number, so it does not follow the release
  install: true,
)
# What a program linked to release 0.1.0 loads where that release's library is gone. The C functions
# are binary compatible. Fortran's types have grown, so its routines are hidden: a Fortran program
# then stops at a missing symbol, where it would otherwise overwrite its own memory.
if not single and host_machine.system() == 'linux'
  shared_library(
    package + '_c',
    link_whole: static_warmrain,
    link_language: 'fortran',
    link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'packaging/c_functions.map',
    link_depends: 'packaging/c_functions.map',
    dependencies: libm,
    soversion: '0',
    install: true,
  )
endif
install_data(
  'bindings/ccpp/warmrain_ccpp_types.F90', 'bindings/ccpp/warmrain_ccpp_types.meta',
  'bindings/ccpp/warmrain_ccpp.F90', 'bindings/ccpp/warmrain_ccpp.meta',
  'bindings/ccpp/warmrain_ccpp_terms.F90',
  'bindings/ccpp/warmrain_collisions.F90', 'bindings/ccpp/warmrain_collisions.meta',
  'bindings/ccpp/warmrain_column.F90', 'bindings/ccpp/warmrain_column.meta',
  'bindings/ccpp/warmrain_evaporating_column.F90', 'bindings/ccpp/warmrain_evaporating_column.meta',
  install_dir: get_option('datadir') / 'warmrain/ccpp',
)

subdir('packaging')

summary({
  'precision': get_option('precision'),
  'simd': avx2 ? 'avx2' : 'baseline',
  'checked': get_option('checked'),
})
