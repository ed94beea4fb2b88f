!> The scheme with third moments. Its four others follow the calibrated closure's equations, with
!> functions that see the tail and zr in place of nu. This module adds what changes those two.
module warmrain_triple_moment
  use warmrain_breakup, only: breakup_rule, zr_breakup
  use warmrain_calibrated, only: calibrated_t, find_collisions, find_fall
  use warmrain_calibration, only: droplet_accretion, tail_accretion, tail_growth, tail_speed, &
                                  zr_accretion, zr_evaporation, zr_growth, zr_speed
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: coefficients_t, sizes_t
  use warmrain_constants, only: threshold_mass
  use warmrain_coordinates, only: coordinates_t
  use warmrain_fitted_functions, only: exp_of_function, locate_cells
  use warmrain_kinds, only: sp, wp
  use warmrain_moments, only: cloud_mass, cloud_tail, rain_mass, rain_reflectivity
  use warmrain_precisions, only: narrow_sizes
  use warmrain_settings, only: rule_t, switch
  use warmrain_third_moments, only: zr_per_mass_squared
  implicit none
  private
  public :: triple_moment_coefficients

  type(rule_t), parameter, public :: triple_moment_rules(*) = [ &
    rule_t("follow_density", 0, 0, 1, form=switch), &
    breakup_rule]

contains

  pure subroutine triple_moment_coefficients(scheme, n, cells, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    type(sizes_t) :: sizes
    type(coordinates_t), allocatable :: point

    call narrow_sizes(n, cells, sizes)
    call locate_cells(scheme%fitted, n, sizes, cells, point)
    if (cells%wants_collisions) then
      call find_collisions(scheme, n, sizes, cells, point, k)
      call add_collisions(scheme, n, cells, point, k)
    end if
    if (cells%wants_speeds .or. cells%wants_evaporation) then
      call find_fall(scheme, n, cells, point, k)
      call add_fall(scheme, n, cells, point, k)
    end if
  end subroutine triple_moment_coefficients

  !> A newborn raindrop takes its own share of the tail with it, and brings its own zr. A raindrop
  !> of mass x that collects dx gains 2 x dx in the sum of squares, and xz is the typical x.
  pure subroutine add_collisions(scheme, n, cells, point, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coordinates_t), intent(in) :: point
    type(coefficients_t), intent(inout) :: k
    real(sp), dimension(lanes) :: of_droplets, of_tail, of_zr, tail_factor, zr_factor
    real(wp) :: newborn, newborn_share  ! its mass [kg], and its tail over its mass
    integer :: i

    call exp_of_function(scheme%fitted, droplet_accretion, n, cells, point, of_droplets)
    call exp_of_function(scheme%fitted, tail_accretion, n, cells, point, of_tail)
    call exp_of_function(scheme%fitted, zr_accretion, n, cells, point, of_zr)
    call exp_of_function(scheme%fitted, tail_growth, n, cells, point, tail_factor)
    call exp_of_function(scheme%fitted, zr_growth, n, cells, point, zr_factor)
    newborn = 1/scheme%per_newborn
    newborn_share = (newborn/real(threshold_mass, wp))**3
    do i = 1, n
      k%droplet_accretion(i) = of_droplets(i)*k%accretion(i)
      k%tail_accretion(i) = of_tail(i)*k%accretion(i)
      k%tail_conversion(i) = newborn_share*k%autoconversion(i)/cells%tail_share(i)
      k%tail_growth(i) = tail_factor(i)*max(k%cloud_loss(i) - 2*(k%birth(i)*cells%xc(i)), 0.0_wp)
      k%zr_birth(i) = (zr_per_mass_squared*newborn)*k%autoconversion(i)
      k%zr_accretion(i) = ((2*zr_per_mass_squared)*cells%xz(i))*(of_zr(i)*k%accretion(i))
      k%zr_growth(i) = zr_factor(i)*k%rain_loss(i)
    end do
    k%zr_breakup(:n) = 0
    if (scheme%breakup) call zr_breakup(n, cells, k)
  end subroutine add_collisions

  !> A third moment falls at least as fast as its water.
  pure subroutine add_fall(scheme, n, cells, point, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coordinates_t), intent(in) :: point
    type(coefficients_t), intent(inout) :: k
    real(sp) :: values(lanes)

    if (cells%wants_speeds) then
      call exp_of_function(scheme%fitted, tail_speed, n, cells, point, values)
      k%speed(:n, cloud_tail) = max(real(values(:n), wp), k%speed(:n, cloud_mass))
      call exp_of_function(scheme%fitted, zr_speed, n, cells, point, values)
      k%speed(:n, rain_reflectivity) = max(real(values(:n), wp), k%speed(:n, rain_mass))
    end if
    if (cells%wants_evaporation) then
      call exp_of_function(scheme%fitted, zr_evaporation, n, cells, point, values)
      k%evaporation(:n, rain_reflectivity) = values(:n)*k%evaporation(:n, rain_mass)
    end if
  end subroutine add_fall
end module warmrain_triple_moment
