!> Seifert and Beheng (2001). tau is the rain's share of the water, and x* is the drop mass that
!> separates cloud from rain.
module warmrain_seifert_beheng_2001
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: coefficients_t
  use warmrain_constants, only: drop_radius
  use warmrain_host_terms, only: nu_term => nu
  use warmrain_kinds, only: dp, wp
  use warmrain_power_laws, only: power
  use warmrain_settings, only: get_setting, is_on, rule_t, settings_t, switch
  use warmrain_traits, only: prefer_speeds, stevens_seifert_law, traits_t
  implicit none
  private
  public :: init_seifert_beheng_2001, seifert_beheng_2001_coefficients

  type(rule_t), parameter, public :: seifert_beheng_2001_rules(*) = [ &
    rule_t("nu", 0.0_dp, -0.9_dp, 100.0_dp), &
    rule_t("k_c", 9.44e9_dp, 0.0_dp, 1.0e14_dp, "m3 kg-2 s-1"), &
    rule_t("k_r", 5.78_dp, 0.0_dp, 1.0e4_dp, "m3 kg-1 s-1"), &
    rule_t("threshold_mass", 2.6e-10_dp, 1.0e-12_dp, 1.0e-7_dp, "kg"), &
    rule_t("phi_au_scale", 600.0_dp, 0.0_dp, 1.0e5_dp), &
    rule_t("phi_au_exponent", 0.68_dp, 0.1_dp, 2.0_dp), &
    rule_t("phi_ac_offset", 5.0e-4_dp, 1.0e-8_dp, 1.0_dp), &
    rule_t("size_ratio", 0, 0, 1, form=switch)]

  type, public :: seifert_beheng_2001_t
    real(wp) :: k_c             !< [m3 kg-2 s-1]
    real(wp) :: k_r             !< [m3 kg-1 s-1]
    real(wp) :: threshold_mass  !< x* [kg]
    real(wp) :: phi_au_scale, phi_au_exponent, phi_ac_offset
    logical :: size_ratio       !< accretion has the factor that Collins and Khouider print
  end type seifert_beheng_2001_t

contains

  pure subroutine init_seifert_beheng_2001(scheme, settings, traits)
    type(seifert_beheng_2001_t), intent(out) :: scheme
    type(settings_t), intent(in) :: settings
    type(traits_t), intent(inout) :: traits

    traits%takes(nu_term) = .true.
    call get_setting(settings, "nu", traits%default(nu_term))
    call get_setting(settings, "k_c", scheme%k_c)
    call get_setting(settings, "k_r", scheme%k_r)
    call get_setting(settings, "threshold_mass", scheme%threshold_mass)
    call get_setting(settings, "phi_au_scale", scheme%phi_au_scale)
    call get_setting(settings, "phi_au_exponent", scheme%phi_au_exponent)
    call get_setting(settings, "phi_ac_offset", scheme%phi_ac_offset)
    scheme%size_ratio = is_on(settings, "size_ratio")
    traits%newborn_radius = drop_radius(real(scheme%threshold_mass, dp))
    call prefer_speeds(traits, stevens_seifert_law)
  end subroutine init_seifert_beheng_2001

  pure subroutine seifert_beheng_2001_coefficients(scheme, n, cells, k)
    type(seifert_beheng_2001_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    real(wp) :: tau(lanes), tau_to_p(lanes), per_nu_plus_1(lanes)
    type(seifert_beheng_2001_t) :: s  ! a copy, so that the loop's constants are formed once
    integer :: i

    s = scheme
    tau(:n) = max(cells%rain_fraction(:n), tiny(1.0_wp))
    call power(n, tau, s%phi_au_exponent, tau_to_p)
    if (cells%host%varies(nu_term)) then
      per_nu_plus_1(:n) = 1/(cells%host%term(:n, nu_term) + 1)
    else
      per_nu_plus_1(:n) = 1/(cells%host%term(1, nu_term) + 1)
    end if
    do i = 1, n
      k%autoconversion(i) = autoconversion(s, per_nu_plus_1(i), cells%xc(i), &
                                           cells%rain_fraction(i), tau_to_p(i))
      k%birth(i) = k%autoconversion(i)*(1/s%threshold_mass)
      k%cloud_loss(i) = cloud_loss(s, per_nu_plus_1(i), cells%xc(i))
      k%accretion(i) = accretion(s, cells%rain_fraction(i))
      k%rain_loss(i) = s%k_r  ! -dNr/dt = k_r Nr Lr
    end do
    if (s%size_ratio) then
      k%accretion(:n) = k%accretion(:n)*(1 + (1 + per_nu_plus_1(:n))*(cells%xc(:n)/cells%xr(:n)))
    end if
  end subroutine seifert_beheng_2001_coefficients

  !> The paper's rate (eqs. 16 and 17) divided by Lc**2:
  !>
  !>     k_c/(20 x*) (nu + 2)(nu + 4)/(nu + 1)**2 xc**2 [1 + Phi_au/(1 - tau)**2],
  !>
  !> where Phi_au = phi_au_scale tau**p (1 - tau**p)**3, and p is phi_au_exponent.
  elemental function autoconversion(s, per_nu_plus_1, xc, tau, tau_to_p) result(coefficient)
    type(seifert_beheng_2001_t), intent(in) :: s
    real(wp), intent(in) :: per_nu_plus_1  !< 1/(nu + 1)
    real(wp), intent(in) :: xc             !< [kg]
    real(wp), intent(in) :: tau, tau_to_p
    real(wp) :: coefficient            !< [m3 kg-1 s-1]
    real(wp) :: phi_au

    phi_au = (s%phi_au_scale*tau_to_p)*cube(max(1 - tau_to_p, 0.0_wp))
    coefficient = (s%k_c*s%threshold_mass/20)*((1 + per_nu_plus_1)*(1 + 3*per_nu_plus_1)) &
                  *square(xc*(1/s%threshold_mass))*(1 + phi_au/square(max(1 - tau, 1.0e-6_wp)))
  end function autoconversion

  !> The paper's rate (eqs. 21 and 22) divided by Lc Lr: k_r (tau/(tau + phi_ac_offset))**4.
  elemental function accretion(s, tau) result(coefficient)
    type(seifert_beheng_2001_t), intent(in) :: s
    real(wp), intent(in) :: tau
    real(wp) :: coefficient  !< [m3 kg-1 s-1]

    coefficient = s%k_r*square(square(tau/(tau + s%phi_ac_offset)))
  end function accretion

  !> Self-collection and autoconversion together give -dNc/dt = k_c (nu + 2)/(nu + 1) Lc**2. The
  !> coefficient is that rate divided by Lc Nc.
  elemental function cloud_loss(s, per_nu_plus_1, xc) result(coefficient)
    type(seifert_beheng_2001_t), intent(in) :: s
    real(wp), intent(in) :: per_nu_plus_1  !< 1/(nu + 1)
    real(wp), intent(in) :: xc             !< [kg]
    real(wp) :: coefficient                !< [m3 kg-1 s-1]

    coefficient = (s%k_c*(1 + per_nu_plus_1))*xc
  end function cloud_loss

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
