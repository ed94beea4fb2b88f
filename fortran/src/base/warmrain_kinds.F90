!> Numeric kinds. wp is the working precision, which the host's fields and the bulk schemes have. It
!> is double unless WARMRAIN_SINGLE is defined.
module warmrain_kinds
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
  implicit none
  private

  integer, parameter, public :: dp = real64  !< settings, kernels and the bin solver
  integer, parameter, public :: sp = real32
  integer, parameter, public :: i8 = int64
#ifdef WARMRAIN_SINGLE
  integer, parameter, public :: wp = real32  !< the host's fields
  integer, parameter, public :: wi = int32   !< an integer with as many bits as wp
#else
  integer, parameter, public :: wp = real64  !< the host's fields
  integer, parameter, public :: wi = int64   !< an integer with as many bits as wp
#endif
end module warmrain_kinds
