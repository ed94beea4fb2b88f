!> The relaxation of large rain that P3 (Morrison and Milbrandt 2015) and other hosts use.
module warmrain_breakup
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: coefficients_t
  use warmrain_constants, only: pi, water_density
  use warmrain_kinds, only: dp, wp
  use warmrain_power_laws, only: power
  use warmrain_settings, only: rule_t, switch
  use warmrain_vector_math, only: quick_exp_array
  implicit none
  private
  public :: relax_large_rain

  type(rule_t), parameter, public :: breakup_rule = rule_t("breakup", 0, 0, 1, form=switch)

contains

  !> Self-collection has the efficiency E = 2 - exp(2300 (d - 280 um)) above d = 280 um, where
  !> d = (xr/(pi rho_w))**(1/3). Breakup is 1 - E times it, and balances it at a mean diameter of
  !> 1.06 mm.
  pure subroutine relax_large_rain(n, cells, k)
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    real(wp), parameter :: onset = 280.0e-6_wp, steepness = 2300  !< [m], [m-1]
    real(wp), parameter :: largest = 2.0e-3_wp  !< of d, which bounds the exponential [m]
    real(wp) :: d_cubed(lanes), d(lanes)

    d_cubed(:n) = cells%xr(:n)*real(1.0_dp/(pi*water_density), wp)
    call power(n, d_cubed, 1.0_wp/3, d)
    d(:n) = steepness*(min(max(d(:n), onset), largest) - onset)
    call quick_exp_array(n, d, k%breakup)
    k%breakup(:n) = (k%breakup(:n) - 1)*k%rain_loss(:n)
  end subroutine relax_large_rain
end module warmrain_breakup
