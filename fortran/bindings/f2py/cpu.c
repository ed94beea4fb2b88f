/* Whether this processor runs the AVX2 build. Fortran has no way to ask. */
int warmrain_cpu_has_avx2(void) {
#if defined(__x86_64__) && defined(__GNUC__)
  return __builtin_cpu_supports("avx2") != 0;
#else
  return 0;
#endif
}
