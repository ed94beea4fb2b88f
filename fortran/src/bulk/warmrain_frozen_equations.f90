!> The equations of a block of cells with their coefficients frozen, and their exact solution.
!>
!> The ratio of rain to cloud water obeys r' = seeding + sweeping r, the rain number
!> n' = source - sink n, and the mean droplet mass x' = merging x. Solving these exactly keeps
!> every value positive for a step of any length.
module warmrain_frozen_equations
  use warmrain_cells, only: cells_t, coefficients_t, find_mean_masses, lanes
  use warmrain_kinds, only: wp
  use warmrain_schemes, only: scheme_coefficients, scheme_t, traits_t
  use warmrain_vector_math, only: exp_and_mean_array, quick_exp_array
  implicit none
  private
  public :: find_pace, advance

  !> The columns of a pace [s-1]; the source is in kg-1 s-1. The first three are never negative.
  integer, parameter, public :: seeding = 1, sweeping = 2, source = 3, sink = 4, merging = 5
  integer, parameter, public :: paces = 5

  real(wp), parameter :: max_decay = 60, max_growth = 10  !< e-foldings in one step

  type, public :: moments_t
    real(wp) :: cloud(lanes), rain(lanes)  !< shares of the cell's water
    real(wp) :: nc(lanes), nr(lanes)       !< [kg-1]
  end type moments_t

  !> How strongly an error in the pace shows in the result of a step.
  type, public :: response_t
    real(wp) :: seeding(lanes)    !< change of the rain share per unit seeding [s]
    real(wp) :: source(lanes)     !< change of the rain number per unit source [s]
    real(wp) :: unlimited(lanes)  !< the rain number before the size limit [kg-1]
    real(wp) :: fewest(lanes)     !< the rain number at the size limit [kg-1]
  end type response_t

contains

  pure subroutine find_pace(scheme, traits, n, water, state, cells, k, pace)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(wp), intent(in) :: water(n)  !< [kg kg-1]
    type(moments_t), intent(in) :: state
    type(cells_t), intent(inout) :: cells
    type(coefficients_t), intent(inout) :: k
    real(wp), intent(out) :: pace(lanes, paces)
    real(wp) :: qc(lanes), qr(lanes), content
    integer :: i

    do i = 1, n
      qc(i) = water(i)*state%cloud(i)
      qr(i) = water(i)*state%rain(i)
      cells%cloud_water(i) = cells%host%in_cloud(i)*qc(i)
      cells%rain_water(i) = cells%host%in_cloud(i)*qr(i)
      cells%rain_fraction(i) = min(state%rain(i), 1.0_wp)
    end do
    call find_mean_masses(traits%limits, n, state%nc, state%nr, qc, qr, cells)
    call scheme_coefficients(scheme, n, cells, k)
    do i = 1, n
      content = cells%host%in_cloud(i)*water(i)
      pace(i, seeding) = k%autoconversion(i)*content
      pace(i, sweeping) = k%accretion(i)*content
      pace(i, source) = (k%birth(i)*cells%cloud_water(i))*qc(i)
      pace(i, sink) = (k%rain_loss(i) - k%breakup(i))*cells%rain_water(i)
      pace(i, merging) = (k%cloud_loss(i) - k%autoconversion(i))*cells%cloud_water(i)
    end do
  end subroutine find_pace

  !> The state after a time h, with rain held to its size limit.
  pure subroutine advance(traits, n, water, state, pace, h, next, response)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(wp), intent(in) :: water(n), h(n)  !< [kg kg-1], [s]
    type(moments_t), intent(in) :: state
    real(wp), intent(in) :: pace(lanes, paces)
    type(moments_t), intent(out) :: next
    type(response_t), intent(out) :: response
    real(wp) :: power(lanes, 3), factor(lanes, 3), mean(lanes, 2)
    real(wp) :: per_max_rain, seeded, cloud, rain, scale
    integer :: i

    do i = 1, n
      power(i, 1) = max(-pace(i, sweeping)*h(i), -max_decay)
      power(i, 2) = min(-pace(i, sink)*h(i), max_growth)
      power(i, 3) = min(max(-pace(i, merging)*h(i), -max_decay), max_growth)
    end do
    call exp_and_mean_array(n, power(:, 1), factor(:, 1), mean(:, 1))
    call exp_and_mean_array(n, power(:, 2), factor(:, 2), mean(:, 2))
    call quick_exp_array(n, power(:, 3), factor(:, 3))
    per_max_rain = 1/traits%limits%max_rain
    do i = 1, n
      seeded = state%cloud(i)*h(i)*mean(i, 1)
      cloud = state%cloud(i)*factor(i, 1)
      rain = state%rain(i) + seeded*pace(i, seeding)
      scale = 1/(cloud + rain)
      next%cloud(i) = cloud*scale
      next%rain(i) = rain*scale
      next%nc(i) = state%nc(i)*min((factor(i, 1)*scale)*factor(i, 3), 1.0_wp)
      response%seeding(i) = seeded*scale
      response%source(i) = h(i)*mean(i, 2)
      response%unlimited(i) = state%nr(i)*factor(i, 2) + pace(i, source)*response%source(i)
      response%fewest(i) = (water(i)*next%rain(i))*per_max_rain
      next%nr(i) = max(response%unlimited(i), response%fewest(i))
    end do
  end subroutine advance
end module warmrain_frozen_equations
