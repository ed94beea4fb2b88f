!> Seifert and Beheng (2001).
module warmrain_seifert_beheng_2001
  use warmrain_cells, only: cells_t, coefficients_t, lanes
  use warmrain_kinds, only: dp, wp
  use warmrain_settings, only: rule_t
  use warmrain_vector_math, only: exp_array, log_array
  implicit none
  private
  public :: seifert_beheng_2001, seifert_beheng_2001_coefficients

  type(rule_t), parameter, public :: seifert_beheng_2001_rules(*) = [ &
                                     rule_t("nu", 0.0_dp, -0.9_dp, 100.0_dp), &
                                     rule_t("k_c", 9.44e9_dp, 0.0_dp, 1.0e14_dp), &
                                     rule_t("k_r", 5.78_dp, 0.0_dp, 1.0e4_dp), &
                                     rule_t("threshold_mass", 2.6e-10_dp, 1.0e-12_dp, 1.0e-7_dp), &
                                     rule_t("phi_au_scale", 600.0_dp, 0.0_dp, 1.0e5_dp), &
                                     rule_t("phi_au_exponent", 0.68_dp, 0.1_dp, 2.0_dp), &
                                     rule_t("phi_ac_offset", 5.0e-4_dp, 1.0e-8_dp, 1.0_dp), &
                                     rule_t("size_ratio", 0.0_dp, 0.0_dp, 1.0_dp, .true.)]

  type, public :: seifert_beheng_2001_t
    real(wp) :: cloud_loss      !< k_c (nu + 2)/(nu + 1) [m3 kg-2 s-1]
    real(wp) :: autoconversion  !< k_c x* (nu + 2)(nu + 4)/(20 (nu + 1)**2) [m3 kg-1 s-1]
    real(wp) :: k_r             !< [m3 kg-1 s-1]
    real(wp) :: per_threshold   !< 1/x* [kg-1]
    real(wp) :: phi_au_scale, phi_au_exponent, phi_ac_offset
    real(wp) :: size_ratio      !< (nu + 2)/(nu + 1), or 0 to leave that term out
  end type seifert_beheng_2001_t

contains

  pure function seifert_beheng_2001(values) result(scheme)
    real(dp), intent(in) :: values(size(seifert_beheng_2001_rules))
    type(seifert_beheng_2001_t) :: scheme
    real(dp) :: width

    associate (nu => values(1), k_c => values(2), threshold => values(4))
      width = (nu + 2)/(nu + 1)
      scheme%cloud_loss = real(k_c*width, wp)
      scheme%autoconversion = real(k_c*threshold*width*(nu + 4)/(20*(nu + 1)), wp)
      scheme%per_threshold = real(1/threshold, wp)
    end associate
    scheme%k_r = real(values(3), wp)
    scheme%phi_au_scale = real(values(5), wp)
    scheme%phi_au_exponent = real(values(6), wp)
    scheme%phi_ac_offset = real(values(7), wp)
    scheme%size_ratio = real(values(8)*width, wp)
  end function seifert_beheng_2001

  pure subroutine seifert_beheng_2001_coefficients(scheme, n, cells, k)
    type(seifert_beheng_2001_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    real(wp) :: power(lanes), work(lanes), tau, phi_au, phi_ac
    integer :: i

    power(:n) = max(cells%rain_fraction(:n), tiny(1.0_wp))
    call log_array(n, power, work)
    work(:n) = scheme%phi_au_exponent*work(:n)
    call exp_array(n, work, power)
    do i = 1, n
      tau = cells%rain_fraction(i)
      phi_au = (scheme%phi_au_scale*power(i))*cube(max(1 - power(i), 0.0_wp))
      phi_ac = square(square(tau/(tau + scheme%phi_ac_offset)))
      k%autoconversion(i) = scheme%autoconversion*square(cells%xc(i)*scheme%per_threshold) &
                            *(1 + phi_au/square(max(1 - tau, 1.0e-6_wp)))
      k%birth(i) = k%autoconversion(i)*scheme%per_threshold
      k%cloud_loss(i) = scheme%cloud_loss*cells%xc(i)
      k%accretion(i) = scheme%k_r*phi_ac
      k%rain_loss(i) = scheme%k_r
    end do
    if (scheme%size_ratio > 0) then
      k%accretion(:n) = k%accretion(:n)*(1 + scheme%size_ratio*(cells%xc(:n)/cells%xr(:n)))
    end if
  end subroutine seifert_beheng_2001_coefficients

  ! Written out, because x**3 rounds differently with and without optimisation.
  elemental function cube(x) result(y)
    real(wp), intent(in) :: x
    real(wp) :: y

    y = x*square(x)
  end function cube

  elemental function square(x) result(y)
    real(wp), intent(in) :: x
    real(wp) :: y

    y = x*x
  end function square
end module warmrain_seifert_beheng_2001
