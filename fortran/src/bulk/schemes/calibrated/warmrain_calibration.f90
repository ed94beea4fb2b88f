!> What a calibration holds. docs/calibration.md gives the form of the closure and of the file.
module warmrain_calibration
  use warmrain_air, only: air_t
  use warmrain_kinds, only: dp
  use warmrain_moments, only: basic_moments
  use warmrain_network, only: network_t
  use warmrain_settings, only: name_length
  implicit none
  private
  public :: first_terms, is_for_a_range

  !> The fitted functions. Each is the logarithm of the quantity beside it, and docs/calibration.md
  !> says more. Version 1 of the format has the first six, and version 2 the first ten.
  integer, parameter, public :: &
    autoconversion = 1, &         ! (1/2 - mu_1m) Kcc/xc [m3 kg-1 s-1], like the next four
    accretion = 2, &              ! Kcr/xr
    cloud_self_collection = 3, &  ! (1 + 2 mu_1n)/4 Kcc/xc
    rain_self_collection = 4, &   ! (3/4 - mu_4nc) Krr/xr
    rain_kernel = 5, &            ! Krr/xr, which serves only to report mu_4nc
    newborn_logit = 6, &          ! the odds that set a new raindrop's mass
    rain_speed = 7, &             ! of its mass [m s-1]
    rain_sorting = 8, &           ! the speed of its mass over that of its number
    cloud_speed = 9, &            ! as for rain
    cloud_sorting = 10, &         ! as for rain
    rain_evaporation = 11, &      ! the relative loss of qr over G (1 - RH) [m kg-1]
    number_evaporation = 12       ! the relative loss of nr over that of qr
  !> Only a calibration for six moments has these.
  integer, parameter, public :: &
    tail_growth = 13, &           ! its relative gain over nc's relative loss, by self-collection
    droplet_accretion = 14, &     ! nc's relative loss by accretion over that of qc
    tail_accretion = 15, &        ! the same for the tail
    zr_accretion = 16, &          ! the mass of the drops that accrete, over xz
    zr_growth = 17, &             ! its relative gain over nr's relative loss, by self-collection
    zr_speed = 18, &              ! [m s-1]
    tail_speed = 19, &            ! [m s-1]
    zr_evaporation = 20           ! the relative loss of zr over that of qr
  integer, parameter, public :: function_count = zr_evaporation
  !> The outputs of the two networks, in the order of the file.
  integer, parameter, public :: of_collisions(*) = [autoconversion, accretion, &
    cloud_self_collection, rain_self_collection, rain_kernel, newborn_logit, tail_growth, &
    droplet_accretion, tail_accretion, zr_accretion, zr_growth]
  integer, parameter, public :: of_fall(*) = [rain_speed, rain_sorting, cloud_speed, &
    cloud_sorting, rain_evaporation, number_evaporation, zr_speed, tail_speed, zr_evaporation]
  integer, parameter, public :: outputs_for_four_moments = 6  !< the first so many of each
  !> Pairs of drops at which the kernel is recorded.
  integer, parameter, public :: kernel_samples = 8

  !> The range of states that the functions span.
  type, public :: domain_t
    real(dp) :: droplet_radius(2)  !< of the mass xt; see warmrain_coordinates [m]
    real(dp) :: trace_rain         !< added to the rain fraction, before its logarithm is taken
    real(dp) :: rain_radius(2)     !< of the mean mass [m]
    real(dp) :: nu_offset
    real(dp) :: trace_cloud = 0    !< added to the cloud's share likewise, from version 3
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
    integer :: moments = basic_moments
    real(dp) :: narrowing = 0  !< for six moments; see warmrain_condensed_tail
    type(network_t), allocatable :: network(:)  !< of collisions and of the fall, from version 3
    integer, allocatable :: degrees(:, :)       !< of the older polynomials in u, v and w
    !> The Bernstein coefficients, by term of the functions, by node across the range of nu, and by
    !> node across the range of dissipation rates.
    real(dp), allocatable :: bernstein(:, :, :)
    !> The positions in the text of the first and last characters of two parts that Python rewrites
    !> or quotes: the `defaults` entry, and the comment that describes the kernel. Either may be
    !> empty.
    integer :: defaults_span(2), kernel_span(2)
  end type calibration_t

contains

  !> Whether it covers a range of dissipation rates.
  pure function is_for_a_range(calibration) result(answer)
    type(calibration_t), intent(in) :: calibration
    logical :: answer

    answer = calibration%max_dissipation > 1.0e-12_dp
  end function is_for_a_range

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
