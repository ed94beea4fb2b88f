!> What a calibration holds. docs/calibration.md gives the form of the closure and of the file.
module warmrain_calibration
  use warmrain_air, only: air_t
  use warmrain_kinds, only: dp
  use warmrain_settings, only: name_length
  implicit none
  private
  public :: first_terms

  !> The fitted functions, in the order of the file. Each is the logarithm of the quantity that it
  !> names, except newborn_logit, which sets the mass of a new raindrop. A "sorting" is the fall
  !> speed of mass divided by that of number. Version 1 of the format has no speeds or sortings.
  integer, parameter, public :: autoconversion = 1, accretion = 2, cloud_self_collection = 3, &
                                rain_self_collection = 4, rain_kernel = 5, newborn_logit = 6, &
                                rain_speed = 7, rain_sorting = 8, cloud_speed = 9, &
                                cloud_sorting = 10
  integer, parameter, public :: max_functions = cloud_sorting
  !> Pairs of drops at which the kernel is recorded.
  integer, parameter, public :: kernel_samples = 8

  !> The range of states that the polynomials span.
  type, public :: domain_t
    real(dp) :: droplet_radius(2)  !< of the mass xc (nu + nu_offset)/(nu + 1) [m]
    real(dp) :: trace_rain         !< added to the rain fraction, before its logarithm is taken
    real(dp) :: rain_radius(2)     !< of the mean mass [m]
    real(dp) :: nu_offset
  end type domain_t

  type, public :: calibration_t
    integer :: version
    character(len=name_length) :: kernel = ""  !< its name in the register, or "table"
    real(dp) :: kernel_sample(kernel_samples) = 0  !< from sample_kernel [m3 s-1]
    type(air_t) :: air
    real(dp) :: threshold_radius  !< [m]
    real(dp) :: nu(2)             !< lowest and highest
    real(dp) :: max_dissipation   !< [m2 s-3]
    real(dp) :: defaults(2)       !< nu and the dissipation rate, unless the caller gives others
    type(domain_t) :: domain
    integer, allocatable :: degrees(:, :)      !< in u, v and w, by function
    !> The Bernstein coefficients, by term of the functions, by node across the range of nu, and by
    !> node across the range of dissipation rates.
    real(dp), allocatable :: bernstein(:, :, :)
    !> The positions in the text of the first and last characters of two parts that Python rewrites
    !> or quotes: the `defaults` entry, and the comment that describes the kernel. Either may be
    !> empty.
    integer :: defaults_span(2), kernel_span(2)
  end type calibration_t

contains

  !> The position of each function's first term among all the terms, then one past the last term.
  pure function first_terms(degrees) result(first)
    integer, intent(in) :: degrees(:, :)
    integer :: first(size(degrees, 2) + 1)
    integer :: f

    first(1) = 1
    do f = 1, size(degrees, 2)
      first(f + 1) = first(f) + product(degrees(:, f) + 1)
    end do
  end function first_terms
end module warmrain_calibration
