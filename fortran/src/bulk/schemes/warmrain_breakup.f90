!> The breakup of large raindrops, as P3 (Morrison and Milbrandt 2015) and other hosts have it.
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
  public :: p3_breakup, zr_breakup

  type(rule_t), parameter, public :: breakup_rule = rule_t("breakup", 0, 0, 1, form=switch)

contains

  !> With d = (xr/(pi rho_w))**(1/3), P3 multiplies rain self-collection by the efficiency
  !>
  !>     E = 2 - exp(2300 m-1 (d - 280 um))    above d = 280 um, and 1 below.
  !>
  !> Here self-collection is left whole, and breakup is (1 - E) times it. The two balance at a mean
  !> diameter of 1.06 mm.
  pure subroutine p3_breakup(n, cells, k)
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k

    call find_share_undone(n, cells%xr, k%breakup)
    k%breakup(:n) = k%breakup(:n)*k%rain_loss(:n)
  end subroutine p3_breakup

  !> The same for zr, which the largest drops hold. Its E is that of the mean mass which they would
  !> have in rain of the usual shape. So breakup also brings the rain's shape, xz/xr, to that one.
  pure subroutine zr_breakup(n, cells, k)
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    !> Of a gamma in diameter with mu = 2, which the "beard" law of fall speed assumes too.
    real(wp), parameter :: usual_shape = (6*7*8)/(3*4*5.0_wp)
    real(wp) :: mass(lanes)

    mass(:n) = cells%xz(:n)*(1/usual_shape)
    call find_share_undone(n, mass, k%zr_breakup)
    k%zr_breakup(:n) = k%zr_breakup(:n)*k%zr_growth(:n)
  end subroutine zr_breakup

  !> 1 - E
  pure subroutine find_share_undone(n, mass, share)
    integer, intent(in) :: n
    real(wp), intent(in) :: mass(n)  !< [kg]
    real(wp), intent(out) :: share(n)
    real(wp), parameter :: onset = 280.0e-6_wp, steepness = 2300  !< [m], [m-1]
    real(wp), parameter :: max_d = 2.0e-3_wp  !< keeps the exponential finite [m]
    real(wp) :: d_cubed(lanes), d(lanes)

    d_cubed(:n) = mass*real(1.0_dp/(pi*water_density), wp)
    call power(n, d_cubed, 1.0_wp/3, d)
    d(:n) = steepness*(min(max(d(:n), onset), max_d) - onset)
    call quick_exp_array(n, d, share)
    share = share - 1
  end subroutine find_share_undone
end module warmrain_breakup
