!> Golovin's sum kernel, and Long's piecewise polynomial as Seifert and Beheng (2001) use it.
module warmrain_polynomial_kernels
  use warmrain_constants, only: drop_mass, threshold_radius
  use warmrain_kinds, only: dp, wp
  use warmrain_settings, only: rule_t
  implicit none
  private
  public :: golovin, long_golovin

  type(rule_t), parameter, public :: golovin_rules(*) = [rule_t("b", 1.5_dp, 0.0_dp, 1.0e4_dp)]
  type(rule_t), parameter, public :: long_golovin_rules(*) = [ &
                                     rule_t("k_c", 9.44e9_dp, 0.0_dp, 1.0e14_dp), &
                                     rule_t("k_r", 5.78_dp, 0.0_dp, 1.0e4_dp), &
                                     rule_t("threshold_radius", threshold_radius, 1.0e-5_dp, &
                                            2.0e-4_dp)]

  !> K = cloud_square (x**2 + y**2) + cloud_sum (x + y) between droplets, else rain_sum (x + y).
  type, public :: polynomial_t
    real(wp) :: cloud_square  !< [m3 kg-2 s-1]
    real(wp) :: cloud_sum     !< [m3 kg-1 s-1]
    real(wp) :: rain_sum      !< [m3 kg-1 s-1]
    real(wp) :: size_ratio    !< 1 to keep the droplet's mass in the cloud-rain kernel, else 0
  end type polynomial_t

contains

  elemental function golovin(b, x, y) result(rate)
    real(dp), intent(in) :: b     !< [m3 kg-1 s-1]
    real(dp), intent(in) :: x, y  !< [kg]
    real(dp) :: rate              !< [m3 s-1]

    rate = b*(x + y)
  end function golovin

  elemental function long_golovin(k_c, k_r, threshold, x, y) result(rate)
    real(dp), intent(in) :: k_c        !< [m3 kg-2 s-1]
    real(dp), intent(in) :: k_r        !< [m3 kg-1 s-1]
    real(dp), intent(in) :: threshold  !< radius [m]
    real(dp), intent(in) :: x, y       !< [kg]
    real(dp) :: rate                   !< [m3 s-1]

    rate = golovin(k_r, x, y)
    if (max(x, y) < drop_mass(threshold)) rate = k_c*(x**2 + y**2)
  end function long_golovin
end module warmrain_polynomial_kernels
